"""Projects for tests, and the command run on them as a user would."""

import os
import re
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from groundswell.simulate.files import settings_for, write_inputs
from groundswell.simulate.volcano import Volcano

COMMAND = [sys.executable, "-m", "groundswell"]


def require(condition, reason):
    """Skip a test whose means are absent; in CI their absence is a failure."""
    if not condition:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def write_config(folder, config):
    path = Path(folder, "config", "config.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    yaml.SafeDumper.add_multi_representer(Path, lambda dumper, p: dumper.represent_str(str(p)))
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    return Path(folder)


def simulated_project(folder, scenario, **config):
    """Write the scenario's inputs and config into `folder`, and return its truth."""
    volcano = Volcano(scenario)
    write_inputs(volcano, Path(folder, "data"))
    write_config(folder, settings_for(volcano, "data") | config)
    return volcano


@dataclass
class Outcome:
    status: int
    output: str  # standard output and error together
    jobs: Counter  # how many jobs of each rule finished


def groundswell(command, folder, *arguments, expect=0):
    """Run `groundswell COMMAND FOLDER ARGUMENTS`; it must end with status `expect`, if given."""
    log = Path(folder, "logs", "snakemake.log")
    before = log.stat().st_mtime_ns if log.exists() else None
    done = subprocess.run(
        [*COMMAND, command, str(folder), *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    chatter = log.read_text() if log.exists() and log.stat().st_mtime_ns != before else ""
    if expect is not None:
        assert done.returncode == expect, f"{done.stdout}\n{chatter[-3000:]}"
    assert "Traceback" not in done.stdout, done.stdout
    jobs = Counter(re.findall(r"^Finished jobid: \d+ \(Rule: (\w+)\)", chatter, re.MULTILINE))
    del jobs["all"]
    return Outcome(done.returncode, done.stdout, jobs)
