"""Each track's evidence, condensed once, so that a new GNSS day need not read the track again."""

import json
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from groundswell.core.arrays import FilePath
from groundswell.core.dates import Pair
from groundswell.core.grid import Grid
from groundswell.core.parallel import in_threads
from groundswell.core.storage.atomic import atomic, write_text
from groundswell.core.storage.cube import open_cube
from groundswell.core.storage.geotiff import RowReader, read_header
from groundswell.core.storage.memo import Memo
from groundswell.inversion.jobs.invert import Inversion
from groundswell.unrest.alerts import area, iso
from groundswell.unrest.finding import Plane
from groundswell.unrest.insar.cells import common_grid, on_cells
from groundswell.unrest.insar.evidence import Evidence, Series
from groundswell.unrest.insar.scene import Scene
from groundswell.unrest.insar.watch import watch
from groundswell.unrest.significance import threshold_for
from groundswell.unrest.surface import losses


def watch_track(
    track: FilePath | Inversion,
    grids: Sequence[Grid],
    false_alerts_per_year: float,
    path: FilePath,
    threads: int = 1,
) -> None:
    """`track` is a los.nc, or pairs that are inverted on the cells, which is far quicker.

    `grids` are those of all tracks, which share the detector's cells.
    """
    grid = common_grid(grids)
    if isinstance(track, Inversion):
        series = _from_pairs(track, grid, Path(path).with_name("cells.memo"), threads)
    else:
        with open_cube(track) as cube:
            variables = {name: cube[name] for name in cube.rasters()}
            series = on_cells(variables, cube.dates, cube.grid, grid, threads)
    evidence = watch(series, threshold_for(false_alerts_per_year))
    arrays = {field.name: getattr(evidence, field.name) for field in fields(evidence)}
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, dates=series.dates, los=series.los, **arrays)


def _from_pairs(inversion: Inversion, grid: Grid, remembered: Path, threads: int) -> Series:
    memo = Memo(remembered, revision=1)
    variables = inversion.multilooked(grid, memo.recall, threads)
    memo.close()
    return on_cells(variables, np.array(inversion.dates, "datetime64[D]"), grid, grid, threads)


def read_evidence(path: FilePath) -> Evidence:
    with np.load(path) as stored:
        return Evidence(**{field.name: stored[field.name] for field in fields(Evidence)})


def read_cells(path: FilePath, name: str) -> np.ndarray:
    """`dates` or `los`: the track on the detector's grid, as it came."""
    with np.load(path) as stored:
        return stored[name]


def watch_surface(
    track: str,
    pairs: Sequence[Pair],
    files: Sequence[FilePath],
    geometry: FilePath,
    path: FilePath,
    threads: int = 1,
) -> None:
    """`pairs` and their `files` are the shortest pair that ends on each date."""
    fine = read_header(geometry).grid
    cells = common_grid([fine])
    tall, wide = round(cells.dy / fine.dy), round(cells.dx / fine.dx)

    def read(file: FilePath, band: str = "coherence") -> np.ndarray:
        """The mean along the middle row of each cell."""
        rows = RowReader(file).read(band, slice(tall // 2, None, tall))
        padded = np.full((cells.rows, cells.cols * wide), np.nan, "float32")
        padded[: len(rows), : fine.cols] = rows
        image = padded.reshape(*cells.shape, wide)
        count = np.isfinite(image).sum(axis=2, dtype="float32")
        return np.nansum(image, axis=2) / np.where(count > 0, count, np.nan)

    days = np.array([list(pair) for pair in pairs], "datetime64[D]").astype(float)
    height = read(geometry, "height") if "height" in RowReader(geometry).bands else None
    plane = Plane(*cells.centre)
    scene, found = Scene(cells, {}, plane), []
    for loss in losses(days, np.stack(in_threads(read, files, threads)), height):
        inside = np.argwhere(loss.cells)
        row, col = inside[np.hypot(*(inside - inside.mean(axis=0)).T).argmin()]
        feature = area(
            plane,
            scene.km(row + 0.5, col + 0.5),
            scene.outline(loss.cells),
            kind="surface_change",
            first_date=iso(loss.first_day),
            last_date=iso(loss.last_day),
            onset=iso(loss.onset),
            end=iso(loss.last_day),
            displacement_mm=0.0,
            direction="",
            slowing=False,
            measured_by=track,
            depth_km=None,
            coherence_before=round(loss.before, 2),
            coherence_after=round(loss.after, 2),
            score=round(loss.score, 2),
            evidence=["coherence"],
            tracks=[track],
            stations=[],
            summary=f"Coherence in track {track} fell from {loss.before:.2f} to {loss.after:.2f} "
            f"after {iso(loss.onset)}.",
        )
        known = np.isfinite(loss.series)
        series = {
            "name": track,
            "sensor": "coherence",
            "label": "Coherence",
            "units": "1",
            "dates": [iso(day) for day in days[known, 1]],
            "values": loss.series[known].astype(float).round(2).tolist(),
            "trend": [round(loss.before, 2)] * int(known.sum()),
        }
        found.append({"feature": feature, "series": [series]})
    write_text(path, json.dumps(found))
