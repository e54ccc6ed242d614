"""Our own GeoTIFFs: named float32 bands on a track's grid, uncompressed, with NaN for missing."""

import errno
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile
from rasterio.windows import Window

from groundswell.core.arrays import FilePath, FloatArray
from groundswell.core.errors import InputError
from groundswell.core.grid import Grid
from groundswell.core.storage.atomic import atomic
from groundswell.core.storage.prefetch import prefetch
from groundswell.core.storage.provenance import provenance
from groundswell.core.storage.strips import find_strips

_LONGEST = 64_000_000  # bytes in one read


@dataclass(frozen=True)
class Header:
    grid: Grid
    bands: tuple[str, ...]
    tags: dict[str, str]


def write_geotiff(
    path: FilePath,
    grid: Grid,
    bands: Mapping[str, FloatArray],
    tags: Mapping[str, Any] | None = None,
    settings: Any = None,
) -> None:
    # GDAL reports a full disk on standard error and carries on, so Python does the writing.
    with MemoryFile() as memory, atomic(path) as partial:
        with memory.open(
            driver="GTiff",
            height=grid.rows,
            width=grid.cols,
            count=len(bands),
            dtype="float32",
            crs=grid.crs,
            transform=grid.transform,
            nodata=np.nan,
            interleave="band",
            blockysize=min(grid.rows, 32),
        ) as raster:
            raster.update_tags(**provenance(settings or {}), **(tags or {}))
            raster.descriptions = tuple(bands)
            for number, values in enumerate(bands.values(), 1):
                raster.write(np.asarray(values, dtype="float32")[None], [number])
        if partial.write_bytes(memory.getbuffer()) != len(memory):
            raise OSError(errno.ENOSPC, "No space left on device", str(path))


def read_header(path: FilePath) -> Header:
    with _open(path) as raster:
        t = raster.transform
        grid = Grid(raster.crs.to_string(), t.c, t.f, t.a, -t.e, raster.height, raster.width)
        return Header(grid, raster.descriptions, raster.tags())


def read_band(path: FilePath, band: str, rows: slice = slice(None)) -> FloatArray:
    """One band, or some of its rows."""
    return RowReader(path).read(band, rows)


def _read_with_gdal(path: FilePath, band: str, rows: slice) -> FloatArray:
    with _open(path) as raster:
        top, bottom, _ = rows.indices(raster.height)
        window = Window(0, top, raster.width, bottom - top)
        return raster.read(raster.descriptions.index(band) + 1, window=window)


class RowReader:
    """Rows of one of our files, read straight from the disk, for steps that visit many files often.

    No file is kept open, and a file that someone has compressed or tiled is left to GDAL.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        try:
            with self.path.open("rb") as file:
                self._strips, status = find_strips(file), os.fstat(file.fileno())
        except OSError as error:
            raise _damaged(path) from error
        # Changes whenever the file does.
        self.identity = f"{path}|{status.st_size}|{status.st_mtime_ns}|{status.st_ctime_ns}"
        self.bands: tuple[str, ...]
        self.tags: dict[str, str]
        self.shape: tuple[int, int]
        if self._strips:
            self.bands, self.tags, self.shape = self._strips[:3]
        else:
            header = read_header(path)
            self.bands, self.tags, self.shape = header.bands, header.tags, header.grid.shape

    def read(self, band: str, rows: slice = slice(None), out: Any = None) -> FloatArray:
        """(rows, cols). `rows` may have a step; `out` must be contiguous float32."""
        wanted = range(*rows.indices(self.shape[0]))
        if out is None:
            out = np.empty((len(wanted), self.shape[1]), "float32")
        if self._strips is None:
            out[:] = _read_with_gdal(self.path, band, slice(wanted.start, wanted.stop))[
                :: wanted.step
            ]
            return out
        strips, done = self._strips.offsets[self.bands.index(band)].tolist(), 0
        height, width = self._strips.rows, 4 * self.shape[1]

        def offset(row: int) -> int:
            return strips[row // height] + row % height * width

        file = os.open(self.path, os.O_RDONLY)
        try:
            for row in wanted if wanted.step > 1 else ():
                prefetch(file, offset(row), width)
            while done < len(wanted):
                row = wanted[done]
                start, count = offset(row), height - row % height if wanted.step == 1 else 1
                while wanted.step == 1 and row + count < wanted.stop and count * width < _LONGEST:
                    if offset(row + count) != start + count * width:
                        break
                    count += height  # the next strip follows in the file
                run = out[done : done + count]
                if os.preadv(file, [run], start) != run.nbytes:
                    raise _damaged(self.path)
                done += len(run)
            if wanted.step == 1 and 0 < wanted.stop < self.shape[0]:  # the next bands follow
                prefetch(file, offset(wanted.stop), 2 * out.nbytes)
        finally:
            os.close(file)
        return out


def _damaged(path: FilePath) -> InputError:
    return InputError(
        path, "is missing or damaged", "Delete it if it is there, then `groundswell run`."
    )


def _open(path: FilePath) -> Any:
    try:
        # Without this GDAL lists the folder, with its hundreds of pairs, at every open.
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            return rasterio.open(path)
    except RasterioError as error:
        raise _damaged(path) from error
