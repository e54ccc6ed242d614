"""The fusion's steps, from files to files."""

import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from groundswell.core.arrays import FilePath
from groundswell.core.grid import Grid
from groundswell.core.messages import counted, listed, log, tell
from groundswell.core.parallel import Buffers, in_threads
from groundswell.core.storage.atomic import atomic
from groundswell.core.storage.cube import CubeWriter, create_cube, open_cube
from groundswell.core.trend import rate_weights
from groundswell.fusion.agreement import compare, factors_of
from groundswell.fusion.calibrated import Calibrated
from groundswell.fusion.estimate import COMPONENTS, Estimate
from groundswell.fusion.jobs import tables
from groundswell.fusion.jobs.agreement import write_agreement
from groundswell.fusion.jobs.samples import read_samples
from groundswell.fusion.jobs.stations import Stations, load_stations
from groundswell.fusion.network import Network, gather
from groundswell.fusion.patch import Patch
from groundswell.fusion.published import Published
from groundswell.fusion.samples import Sample
from groundswell.fusion.selection import Site
from groundswell.fusion.settings import FusionSettings
from groundswell.fusion.survey import Survey
from groundswell.fusion.tracks import Tracks, sample_of, size_km
from groundswell.fusion.validation import Fusion, leave_out, score

METHODS: dict[str, type[Fusion]] = {"calibrated": Calibrated, "published": Published}
_BYTES_PER_VALUE = 40
_BLOCK_BYTES, _ALL_BLOCKS_BYTES = 300e6, 900e6  # of one thread, and of all


class Outputs(NamedTuple):
    model: FilePath  # for `fuse_tracks` alone
    validation: FilePath
    agreement: FilePath
    notes: FilePath
    series: Sequence[FilePath]  # for each site that is not dropped


def fit_fusion(
    los_files: dict[str, FilePath],
    sample_files: Mapping[date, FilePath],
    outputs: Outputs,
    grid: Grid,
    sites: Sequence[Site],
    settings: FusionSettings,
    threads: int = 1,
) -> None:
    """Fit a sample of the tracks (by name) and the GNSS samples of their dates."""
    names, corrects = list(los_files), settings.method == "calibrated"
    samples = {day: read_samples(path) for day, path in sample_files.items()}
    with _open_tracks(los_files.values(), grid) as tracks:
        stations = load_stations(samples, sites, tracks.dates, tracks.grid)
        everything = tracks.survey(stations.network, stations.sites)
        survey, withheld = everything.take(stations.used), everything.take(~stations.used)
        _report(stations, survey, names)
        comparisons = compare(survey)
        write_agreement(outputs.agreement, comparisons, names, corrects)
        factors = factors_of(comparisons if corrects else [], len(names))
        survey, withheld = survey.scaled(factors), withheld.scaled(factors)
        fusion = METHODS[settings.method].fit(survey, threads)
        _write_tables(outputs, fusion, stations, survey, withheld)
        tables.write_series(
            outputs.series, stations, fusion, everything.at_stations, names, factors
        )
    with atomic(outputs.model) as partial, partial.open("wb") as file:
        pickle.dump((fusion, factors, settings), file, pickle.HIGHEST_PROTOCOL)


def fuse_tracks(
    los_files: Sequence[FilePath], model: FilePath, output: FilePath, grid: Grid, threads: int = 1
) -> None:
    """Write east, north and up at every pixel."""
    with Path(model).open("rb") as file:
        fusion, factors, settings = pickle.load(file)
    with _open_tracks(los_files, grid) as tracks:
        title = "Displacement from InSAR and GNSS"
        _write_fused(output, title, fusion, tracks, factors, settings, threads)


def compare_tracks(los_files: dict[str, FilePath], output: FilePath, grid: Grid) -> None:
    """Test the tracks of a project without stations against each other."""
    with _open_tracks(los_files.values(), grid) as tracks:
        write_agreement(output, compare(_without_stations(tracks)), list(los_files), False)


def model_tracks(
    los_files: Sequence[FilePath], output: FilePath, grid: Grid, threads: int = 1
) -> None:
    """Write east, north and up from InSAR alone."""
    with _open_tracks(los_files, grid) as tracks:
        fusion, factors = Calibrated.fit(_without_stations(tracks), threads), [1.0] * len(los_files)
        title = "Displacement from InSAR alone, relative to distant ground"
        _write_fused(output, title, fusion, tracks, factors, FusionSettings(), threads)


def krige_gnss(
    samples: Mapping[date, Mapping[str, Sample]],
    output: FilePath,
    grid: Grid,
    sites: Sequence[Site],
    settings: FusionSettings,
    threads: int = 1,
) -> None:
    """Write east, north and up from the stations alone."""
    stations = load_stations(samples, sites, np.array(sorted(samples), "datetime64[D]"), grid)
    network = stations.network.take(stations.used)
    scene = Patch(np.column_stack(grid.local_km(*sample_of(grid))), [])
    with (
        threadpool_limits(1),
        _create_result(output, grid, network, "Kriged GNSS", settings) as cube,
    ):
        survey = Survey(network, Patch(network.xy, []), scene, size_km(grid))
        fusion, buffers = METHODS[settings.method].fit(survey, threads), Buffers()

        def work(rows: slice) -> None:
            xy = np.column_stack([km.ravel() for km in grid.local_km(*grid.lonlat(rows))])
            cube.write_rows(rows, _series(fusion.krige(Patch(xy, [], (grid, rows)), buffers)))

        in_threads(work, _blocks(grid, network, threads), threads, "kriging")


def _write_tables(
    outputs: Outputs, fusion: Fusion, stations: Stations, survey: Survey, withheld: Survey
) -> None:
    used = np.flatnonzero(stations.used).tolist()
    for station, text in fusion.faults() if isinstance(fusion, Calibrated) else []:
        name = stations.sites[used[station]].name
        log.warning("GNSS station %s %s. Check its antenna and its monument.", name, text)
        stations.remarks.setdefault(name, []).append(text)
    scores = {used[n]: s for n, s in leave_out(fusion, survey.network, survey.at_stations)}
    if not stations.used.all():
        apart = score(fusion, withheld.network, withheld.at_stations)
        scores.update(zip(np.flatnonzero(~stations.used).tolist(), apart, strict=True))
    tables.write_validation(outputs.validation, stations.sites, scores)
    tables.write_notes(outputs.notes, stations)


@contextmanager
def _open_tracks(paths: Iterable[FilePath], grid: Grid) -> Iterator[Tracks]:
    """BLAS keeps to one thread meanwhile, so that results do not depend on the number of cores."""
    with ExitStack() as files, threadpool_limits(1):
        yield Tracks([files.enter_context(open_cube(path)) for path in paths], grid)


def _without_stations(tracks: Tracks) -> Survey:
    return tracks.survey(gather([], [], tracks.dates, tracks.grid), [])


def _write_fused(
    path: FilePath,
    title: str,
    fusion: Fusion,
    tracks: Tracks,
    factors: Sequence[float],
    settings: FusionSettings,
    threads: int,
) -> None:
    grid, network = tracks.grid, fusion.network
    slope = rate_weights(network.years)
    with _create_result(path, grid, network, title, settings) as cube:
        cube.attrs["track_factors"] = np.array(factors)
        maps = {"insar_dates": ("acquisitions with a measured LOS", "1", "i2")}
        maps |= {f"{c}_velocity": (f"mean rate of {c}", "mm/yr", "f4") for c in COMPONENTS}
        if len(network.xy):
            meaning = "on the last date, from GNSS alone"
            maps |= {f"kriged_{c}": (f"{c} {meaning}", "mm", "f4") for c in COMPONENTS}
        for name, declared in maps.items():
            cube.map(name, *declared)
        buffers = Buffers()

        def work(rows: slice) -> None:
            patch = tracks.band(rows, with_sigma=isinstance(fusion, Published)).scaled(factors)
            estimate = fusion.fuse(patch, buffers)
            count = np.sum([sight.count for sight in patch.sights], axis=0)
            values = [count, *slope @ estimate.value, *fusion.krige_last(patch)]
            cube.write_rows(rows, dict(zip(maps, values, strict=False)) | _series(estimate))

        in_threads(work, _blocks(grid, network, threads), threads, "fusing")


@contextmanager
def _create_result(
    path: FilePath, grid: Grid, network: Network, title: str, settings: FusionSettings
) -> Iterator[CubeWriter]:
    with create_cube(path, grid, network.dates, title, {"fusion": settings}) as cube:
        cube.attrs["fusion_method"] = np.bytes_(settings.method)
        count = cube.variable("stations", ("time",), "stations with a position", "1", "i2")
        count[:] = network.observed.sum(axis=1)
        for c in COMPONENTS:
            cube.series(c, f"{c} displacement in the GNSS frame")
        for c in COMPONENTS:
            cube.series(f"{c}_sigma", f"standard deviation of {c}")
        yield cube


def _series(estimate: Estimate) -> dict[str, np.ndarray]:
    sigma = np.sqrt(estimate.variance, out=estimate.variance)
    names = [*COMPONENTS, *(f"{c}_sigma" for c in COMPONENTS)]
    return dict(zip(names, [*estimate.value, *sigma], strict=True))


def _blocks(grid: Grid, network: Network, threads: int) -> list[slice]:
    budget = min(_BLOCK_BYTES, _ALL_BLOCKS_BYTES / threads)
    return grid.blocks(_BYTES_PER_VALUE * (len(network.dates) + len(network.xy)), budget)


def _report(stations: Stations, survey: Survey, names: Sequence[str]) -> None:
    if stations.remarks:
        faulty = listed(sorted(stations.remarks))
        tell(f"GNSS: blunders or steps at {faulty}; results/stations.csv says what was done.")
    network = survey.network
    if lacking := [str(date) for date in network.dates[~network.observed.any(axis=1)]]:
        tell(
            f"GNSS has no position on {counted(len(lacking), 'date')} ({listed(lacking, 3)}): "
            "the stations' rates carry on, and InSAR adds local motion."
        )
    for name, at_stations, scene in zip(
        names, survey.at_stations.sights, survey.scene.sights, strict=True
    ):
        if np.isnan(scene.los).all():
            log.warning("%s has no data on the grid of %s, so it is not fused.", name, names[0])
        elif np.isnan(at_stations.measured[0]).all():
            log.warning(
                "No GNSS station lies on coherent ground of %s, so motion that its whole scene "
                "shares comes from the stations alone.",
                name,
            )
