"""`groundswell check`: what is understood of a project, and all that is wrong with it."""

from collections.abc import Callable

from groundswell.config.load import load_config
from groundswell.errors import Faults
from groundswell.plan.stages import STAGES
from groundswell.project import find_project
from groundswell.simulate.demo import simulate_if_absent


def check_project(say: Callable[[str], None]) -> None:
    """Describe the project in the working directory, then raise every fault at once."""
    config = load_config()
    simulate_if_absent(config)
    project = find_project(config)
    faults = Faults()
    for stage in STAGES:
        with faults.collect():
            for line in getattr(stage, "describe", lambda _: [])(project):
                say(line)
        with faults.collect():
            stage.targets(project)
    faults.raise_any()
    say("No problems found.")
