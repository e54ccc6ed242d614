"""Our own GeoTIFFs: named float32 bands on a track's grid, uncompressed, with NaN for missing."""

import errno
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile
from rasterio.windows import Window

from groundswell.arrays import FilePath, FloatArray
from groundswell.errors import InputError
from groundswell.grid import Grid
from groundswell.storage.atomic import atomic
from groundswell.storage.provenance import provenance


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
                raster.write(np.asarray(values, dtype="float32"), number)
        if partial.write_bytes(memory.getbuffer()) != len(memory):
            raise OSError(errno.ENOSPC, "No space left on device", str(path))


def read_header(path: FilePath) -> Header:
    with _open(path) as raster:
        t = raster.transform
        grid = Grid(raster.crs.to_string(), t.c, t.f, t.a, -t.e, raster.height, raster.width)
        return Header(grid, raster.descriptions, raster.tags())


def read_band(path: FilePath, band: str, rows: slice = slice(None)) -> FloatArray:
    """One band, or some of its rows."""
    with _open(path) as raster:
        top, bottom, _ = rows.indices(raster.height)
        window = Window(0, top, raster.width, bottom - top)
        return raster.read(raster.descriptions.index(band) + 1, window=window)


def _open(path: FilePath) -> Any:
    try:
        # Without this GDAL lists the folder, with its hundreds of pairs, at every open.
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            return rasterio.open(path)
    except RasterioError as error:
        raise InputError(
            path, "is missing or damaged", "Delete it if it is there, then `groundswell run`."
        ) from error
