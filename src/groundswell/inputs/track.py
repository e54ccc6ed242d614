"""A track as the config selects it."""

from dataclasses import dataclass, field
from datetime import date

from groundswell.config import Config
from groundswell.config.tracks import TrackSettings
from groundswell.dates import Pair
from groundswell.grid import Grid
from groundswell.inputs.stack import Stack


@dataclass(frozen=True)
class Track:
    name: str
    settings: TrackSettings
    stack: Stack
    grid: Grid
    dates: tuple[date, ...]  # after `start`, `end` and `exclude`
    pairs: tuple[Pair, ...]  # likewise; none for a series made elsewhere
    ascending: bool  # true if the satellite is to the west
    has_height: bool
    time: float | None  # of the pass, in seconds of the UTC day
    left_out: dict[Pair, str] = field(default_factory=dict)  # found but not selected, and why


def find_track(name: str, config: Config) -> Track:
    """Look at a track's files, reading as few headers as will do."""
    raise NotImplementedError
