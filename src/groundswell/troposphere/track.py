"""The step `choose_correction`: from a track's preview and delay maps to scores and a choice."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from groundswell.arrays import BoolArray, FilePath, FloatArray
from groundswell.config.troposphere import FITS, SOURCES
from groundswell.dates import parse_date
from groundswell.errors import InputError, InputErrors
from groundswell.messages import counted, listed, log, tell
from groundswell.storage.table import read_table, write_table
from groundswell.troposphere.choice import Delays, Verdict, explain, extra_sigma, judge
from groundswell.troposphere.correction import Correction, save_correction
from groundswell.troposphere.empirical import fit_terms
from groundswell.troposphere.sample import Sample, SourceSample, read_sample, read_source
from groundswell.troposphere.scores import pair_statistics, reduction, temporal_noise
from groundswell.troposphere.sources import ChoiceJob

SCORES = ("first", "second", "method", "applied", "sigma_before", "sigma_after", "q1", "q2")
DATES = ("date", "method", "applied", "missing", "zenith_delay")
STATIONS = ("date", "station", "lon", "lat", "height", "ztd", "sigma", "used", "leave_one_out")


class _Trial:
    """One method, applied to the sample."""

    def __init__(self, method: str, sample: Sample, sources: Mapping[str, SourceSample]) -> None:
        links = method.split("+")
        self.source = sources.get(links[0])
        self.fits = [link for link in links if link in FITS]
        self.series = sample.los + self.source.delays.weather if self.source else sample.los
        self.fitted = -fit_terms(self.series, sample.fit_maps, self.fits)
        if self.fits:
            self.series = self.series + (self.fitted @ sample.fit_maps).astype("float32")
        none = np.zeros(len(sample.dates))
        self.delays = self.source.delays if self.source else Delays(none, none, none != 0)


def choose_correction(job: ChoiceJob, inputs: Any, outputs: Any) -> None:
    """`inputs` has preview, geometry, pairs and delays; `outputs` has the tables and correction."""
    sample = read_sample(inputs.preview, inputs.geometry)
    sources = _read_sources(job, inputs.delays, sample)
    days = sample.dates.astype(float)
    verdict = judge(sample.los, days, {name: source.delays for name, source in sources.items()})
    method = verdict.best if job.method == "auto" else job.method
    applied = _Trial(method, sample, sources)
    noise = temporal_noise(applied.series[:, verdict.quiet], days) if applied.fits else None
    files = list(applied.source.files.values()) if applied.source else []
    missing = applied.delays.missing
    correction = Correction(
        method,
        explain(job.method, verdict, noise),
        sample.dates,
        missing,
        extra_sigma(applied.delays, verdict.noise["none"]) if files else 0.0 * missing,
        applied.delays.level,
        applied.fitted,
        [str(file.path) for file in files],
        str(inputs.geometry),
    )
    fits = FITS if np.isfinite(sample.height).any() else ("ramp",)
    tried = [name for name in dict.fromkeys([*sources, *fits, method]) if name != "none"]
    pairs = _used_pairs(inputs.pairs, sample.dates.tolist())
    before = _statistics(sample.los, pairs, sample, verdict.quiet)
    scores = []
    for name in tried:
        trial = applied if name == method else _Trial(name, sample, sources)
        after = _statistics(trial.series, pairs, sample, verdict.quiet)
        for row in _score_rows(pairs, before, after, sample, trial.delays.missing):
            scores.append(row | {"method": name, "applied": name == method})
    write_table(outputs.scores, SCORES, scores)
    write_table(outputs.dates, DATES, _date_rows(sample, sources, method))
    stations = list(sources["gnss"].stations()) if "gnss" in sources else []
    write_table(outputs.stations, STATIONS, stations)
    checksums = [file.tags["checksum"] for file in files]
    settings = {"method": job.method}
    save_correction(outputs.correction, correction, sample.grid, settings, checksums)
    _announce(job, correction, verdict, stations)


def _read_sources(
    job: ChoiceJob, files: Sequence[FilePath], sample: Sample
) -> dict[str, SourceSample]:
    """Those that have a delay on any date."""
    sources = {}
    for name in SOURCES:
        paths = {parse_date(p.stem): p for p in map(Path, files) if p.parent.name == name}
        source = read_source(name, paths, sample)
        if source.files:
            sources[name] = source
        elif source.faults and name in job.required:
            raise InputErrors(source.faults[:5])
        elif name in job.method.split("+"):
            raise InputError(
                f"track {job.name}",
                f"has no {name} delay on any date of its series",
                "Add delays, or set `troposphere.method` to auto.",
            )
        if source.faults:
            count = counted(len(source.faults), f"{name} map")
            log.warning("%s: %s not used. %s", job.name, count, source.faults[-1])
    return sources


def _used_pairs(table: FilePath, dates: list[date]) -> list[tuple[int, int]]:
    """As indexes of dates. A series made elsewhere has none, so its increments stand in."""
    index = {day.isoformat(): number for number, day in enumerate(dates)}
    used = [row for row in read_table(table) if row["used"] == "True"]
    pairs = [(index[row["first"]], index[row["second"]]) for row in used]
    return pairs or list(pairwise(range(len(dates))))


def _statistics(
    series: FloatArray, pairs: Sequence[tuple[int, int]], sample: Sample, quiet: BoolArray
) -> FloatArray:
    return pair_statistics(series.compress(quiet, axis=1), pairs, sample.height[quiet])


def _score_rows(
    pairs: Sequence[tuple[int, int]],
    before: FloatArray,
    after: FloatArray,
    sample: Sample,
    missing: BoolArray,
) -> Iterator[dict[str, Any]]:
    columns = np.column_stack([before[:, 0], after[:, 0], reduction(before, after)])
    for (first, second), figures in zip(pairs, columns, strict=True):
        if not (missing[first] or missing[second]):
            dates = {"first": sample.dates[first], "second": sample.dates[second]}
            yield dates | dict(zip(SCORES[4:], figures, strict=True))


def _date_rows(
    sample: Sample, sources: Mapping[str, SourceSample], method: str
) -> Iterator[dict[str, Any]]:
    for name, source in sources.items():
        for day in sample.dates.tolist():
            cells = day, name, name in method.split("+"), day not in source.files
            yield dict(zip(DATES, (*cells, source.zenith.get(day)), strict=True))


def _announce(
    job: ChoiceJob, correction: Correction, verdict: Verdict, stations: list[dict[str, Any]]
) -> None:
    if job.method != "none" and (correction.method != "none" or len(verdict.noise) > 1):
        tell(f"{job.name}: tropospheric correction {correction.method}: {correction.why}.")
    if correction.missing.any():
        days = correction.dates[correction.missing][::-1].tolist()
        tell(f"{job.name}: no delay for {listed(days, 3)}; the mean stands in, with a larger σ.")
    if blunders := sorted({row["station"] for row in stations if not row["used"]}):
        log.warning(
            "%s: the zenith delays of %s lie far off the others on some dates, and were left out "
            "there. Check their heights in zenith_delays.csv.",
            job.name,
            listed(blunders),
        )
    if stations and job.without_geoid:
        log.warning(
            "%s: with no `geoid`, GNSS heights are taken as above sea level. The delays are then "
            "off by 0.3 mm per metre of geoid height, which nearly cancels between dates.",
            job.name,
        )
