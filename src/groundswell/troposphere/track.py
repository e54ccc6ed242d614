"""From a track's preview and delay maps to its scores and its correction."""

from groundswell.arrays import FilePath
from groundswell.storage.cube import create_cube, open_cube
from groundswell.storage.table import write_table

COLUMNS = ("first", "second", "method", "applied", "sigma_before", "sigma_after", "q1", "q2")


def choose_correction(preview: FilePath, scores: FilePath, correction: FilePath) -> None:
    with open_cube(preview) as cube:
        grid, dates = cube.grid, cube.dates
    write_table(scores, COLUMNS, [])
    with create_cube(correction, grid, dates, "Tropospheric correction", {}) as out:
        out.attrs.update(method="none", why="no source of delays is given")
        out.variable("missing", ["time"], "the source has no delay", "1", "i1")[:] = 0
        out.variable("extra_sigma", ["time"], "error added by a missing delay", "mm")[:] = 0
