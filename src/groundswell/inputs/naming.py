"""The dates in the names of users' files and folders."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path

from groundswell.dates import Pair
from groundswell.inputs.layer import scaled
from groundswell.inputs.stack import Layer, PairSource

Dates = tuple[date, date]  # in the order in which they are named

_LONG = re.compile(r"(?<![0-9])((?:19|20)[0-9]{2})([-_.]?)([0-9]{2})\2([0-9]{2})(?![0-9])")
_SHORT = re.compile(r"(?<![0-9])([0-9]{6})[-_]([0-9]{6})(?![0-9])")


@lru_cache(maxsize=1 << 16)
def dates_in(name: str) -> tuple[date, ...]:
    """Dates written as YYYYMMDD or YYYY-MM-DD, or a pair as YYMMDD-YYMMDD."""
    parts = [(year, month, day) for year, _, month, day in _LONG.findall(name)]
    if not parts and (short := _SHORT.search(name)):
        parts = [(("19" if d >= "9" else "20") + d[:2], d[2:4], d[4:]) for d in short.groups()]
    found = []
    for part in parts:
        try:
            found.append(date(*map(int, part)))
        except ValueError:
            continue
    return tuple(dict.fromkeys(found))


def named_dates(path: Path, levels: int = 1) -> Dates | None:
    """The two dates in a file's name, or else in that of a folder at most `levels` above."""
    for name in path.absolute().parts[: -levels - 2 : -1]:
        if len(found := dates_in(name)) >= 2:
            return found[0], found[1]
        if found:
            break
    return None


def by_pair(
    files: Iterable[Path], dates: Callable[[Path], Dates | None] = named_dates
) -> dict[Pair, list[Path]]:
    """Files by the pair that they are named for, whichever date comes first."""
    grouped: dict[Pair, list[Path]] = {}
    for path in files:
        if named := dates(path):
            grouped.setdefault(Pair(*sorted(named)), []).append(path)
    return grouped


def closest(path: Path, others: Iterable[Path]) -> Path | None:
    """The file that most likely goes with `path`: in its folder, and with the most like name."""

    def likeness(other: Path) -> tuple[bool, int]:
        ours, theirs = (set(re.split(r"[\W_]+", p.name.lower())) for p in (path, other))
        return other.parent == path.parent, -len(ours ^ theirs)

    return max(others, key=likeness, default=None)


def pair_source(dates: Dates, phase: Layer | None, **layers: Layer | None) -> PairSource:
    """A pair whose phases grow with the range from the date named first to the other."""
    source = PairSource(Pair(*sorted(dates)), phase, later_first=dates[0] > dates[1], **layers)
    return negated(source) if source.later_first else source


def negated(source: PairSource) -> PairSource:
    return replace(
        source,
        phase=source.phase and scaled(source.phase, -1),
        wrapped=source.wrapped and scaled(source.wrapped, -1),
    )


def pair_baselines(pairs: Iterable[PairSource], of_date: dict[date, float]) -> dict[Pair, float]:
    """From each date's baseline to a common one. Pairs with an unlisted date have none."""
    return {
        source.pair: round(of_date[source.pair.second] - of_date[source.pair.first], 3)
        for source in pairs
        if all(day in of_date for day in source.pair)
    }
