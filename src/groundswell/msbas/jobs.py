"""From the tracks' los.nc to msbas.nc, a band of rows at a time."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from groundswell.core.arrays import BoolArray, DateArray, FilePath, FloatArray, IntArray
from groundswell.core.events import Event, events_before, list_events
from groundswell.core.grid import Grid
from groundswell.core.messages import log, tell
from groundswell.core.parallel import Buffers, in_threads
from groundswell.core.storage.cube import Cube, create_cube, open_cube
from groundswell.core.storage.pixels import read_pixels
from groundswell.core.trend import rate_weights
from groundswell.msbas.equations import Observations, Schedule, merge_dates, north_leak
from groundswell.msbas.settings import MsbasSettings
from groundswell.msbas.smoothing import choose_smoothing
from groundswell.msbas.solver import solve
from groundswell.msbas.weights import weigh

_SERIES = {
    "east": ("eastward displacement, relative to the reference", "mm", "f4"),
    "up": ("upward displacement, relative to the reference", "mm", "f4"),
    "east_sigma": ("standard deviation of east", "mm", "f4"),
    "up_sigma": ("standard deviation of up", "mm", "f4"),
    "bridged": ("1 where the values rest on a model, for want of one look direction", "1", "u1"),
}
_AXES = ("east", "north", "up")
_BYTES_PER_VALUE = 40
_BUDGET, _ALL_BUDGETS = 300e6, 800e6  # bytes for one thread, and for all
_TILE = 496  # pixels, in whole sets of lanes
Places = slice | tuple[IntArray, IntArray]  # whole rows, or the rows and columns of pixels
_SAMPLE_PIXELS = 2500


class Reference(NamedTuple):
    row: int
    col: int
    los: FloatArray  # (observations,), mm; NaN where the area has no value
    sigma: FloatArray
    segment: IntArray


@dataclass(frozen=True, eq=False)
class Tracks:
    cubes: Sequence[Cube]  # each a los.nc
    grid: Grid  # of the result

    def sample(self) -> tuple[IntArray, IntArray]:
        """Pixels spread evenly over the grid."""
        stride = self.grid.stride_for(_SAMPLE_PIXELS)
        rows, cols = np.mgrid[: self.grid.rows : stride, : self.grid.cols : stride]
        return rows.ravel(), cols.ravel()

    def read(self, places: Places, buffers: Buffers | None = None) -> list[Observations]:
        """Each track on its own, as it is stored."""
        return [_View(cube, self.grid, places, buffers).observations() for cube in self.cubes]

    def reliable(self, places: Places) -> BoolArray:
        """(tracks, pixels)."""
        masks = [_View(cube, self.grid, places).nearest("reliable", 0) for cube in self.cubes]
        return np.array(masks) > 0

    def find_reference(self, fixed: bool, sample: Sequence[Observations]) -> Reference:
        """The 3 x 3 pixels around the first track's reference, or a better place for all tracks.

        Unless the place is `fixed`, it moves to where the fewest values are missing or bridged:
        another track's reference if possible, else the nearest reliable pixel.
        """
        own = np.array([[c.attrs["reference_lon"], c.attrs["reference_lat"]] for c in self.cubes])
        rows, cols, inside = self.grid.locate(*own.T)
        row, col = rows[0], cols[0]
        if not fixed:
            places = rows[inside], cols[inside]
            parts = [_joined(self.read(places)), _joined(sample)]
            missing = np.concatenate([np.isnan(part.los).sum(axis=0) for part in parts])
            bridged = np.concatenate([(part.segment > 0).sum(axis=0) for part in parts])
            rows, cols = map(np.concatenate, zip(places, self.sample(), strict=True))
            poor = (~self.reliable((rows, cols))).sum(axis=0)
            distance = np.hypot(rows - row, cols - col)
            distance[: inside.sum()] = 0
            best = np.lexsort((distance, poor, bridged, missing))[0]
            row, col = rows[best], cols[best]
        return self._area(int(row), int(col))

    def _area(self, row: int, col: int) -> Reference:
        down, across = np.mgrid[row - 1 : row + 2, col - 1 : col + 2].reshape(2, -1)
        places = down.clip(0, self.grid.rows - 1), across.clip(0, self.grid.cols - 1)
        los, sigma, segment = (part.T for part in _joined(self.read(places))[:3])
        centre = 4
        # Only pixels with the centre's own gaps, so that the area is the same on every date.
        alike = (np.isnan(los) == np.isnan(los[centre])) & (segment == segment[centre])
        mean = los[alike.all(axis=1)].mean(axis=0)
        return Reference(row, col, mean, np.nan_to_num(sigma[centre]), segment[centre])

    def events_before(self, events: Sequence[Event]) -> IntArray:
        """(observations,), as the inversion settled it; an older file has only its dates."""
        counts = (
            cube["events_before"][:]
            if "events_before" in cube
            else events_before(events, cube.dates)[1]
            for cube in self.cubes
        )
        return np.concatenate(list(counts))

    def north_leak(self, reference: Reference) -> FloatArray:
        place = np.array([reference.row]), np.array([reference.col])
        views = [_View(cube, self.grid, place) for cube in self.cubes]
        look = np.array([[v.nearest(f"look_{c}", np.nan)[0] for c in _AXES] for v in views], float)
        return north_leak(look[np.isfinite(look).all(axis=1)])


def _joined(
    tracks: Sequence[Observations], reference: Reference | None = None, pixels: slice = slice(None)
) -> Observations:
    """Some pixels of all tracks, relative to the common reference if one is given."""
    los, sigma, segment, look = (
        np.concatenate([part[..., pixels] for part in parts], dtype=kind)
        for parts, kind in zip(zip(*tracks, strict=True), ("f4", "f4", "i4", "f4"), strict=True)
    )
    if reference:
        if reference.segment.any():
            # Dates are connected relative to the reference only where they are at both places.
            number = np.unique(reference.segment, return_inverse=True)[1].astype(np.int32)
            segment += (segment.max() + 1) * number[:, None]
        los -= reference.los[:, None]
        sigma *= sigma
        sigma += reference.sigma[:, None] ** 2
        np.sqrt(sigma, out=sigma)
    return Observations(los, sigma, segment, look)


class _View:
    """One track's variables at some pixels of `grid`, as (..., pixels)."""

    def __init__(
        self, cube: Cube, grid: Grid, places: Places, buffers: Buffers | None = None
    ) -> None:
        self._cube, self._buffers = cube, buffers or Buffers()
        self._rows = places if isinstance(places, slice) and cube.grid == grid else None
        if self._rows is not None:
            return
        if isinstance(places, slice):
            lon, lat = (angle.ravel() for angle in grid.lonlat(places))
        else:
            lon, lat = grid.to_lonlat(grid.x[places[1]], grid.y[places[0]])
        own = cube.grid
        self._row, self._col, self._inside = own.locate(lon, lat)
        x, y = own.from_lonlat(lon, lat)
        # From the centre of the nearest pixel, in pixels.
        offsets = (own.y[self._row] - y) / own.dy, (x - own.x[self._col]) / own.dx
        self._down, self._across = np.where(self._inside, offsets, 0).round(3)

    def nearest(self, name: str, outside: float) -> Any:
        variable = self._cube[name]
        if self._rows is not None:
            *dates, _, cols = variable.shape
            shape = *dates, self._rows.stop - self._rows.start, cols
            values = self._buffers.take(f"{id(self._cube)} {name}", shape, variable.dtype)
            variable.read_direct(values, np.s_[..., self._rows, :])
            return values.reshape(*dates, -1)
        values = read_pixels(variable, self._row, self._col)
        values[..., ~self._inside] = outside
        return values

    def observations(self) -> Observations:
        """LOS is interpolated between a pixel and its neighbours where their gaps are the same."""
        look = np.array([[self.nearest(f"look_{axis}", np.nan) for axis in ("east", "up")]])
        sigma = self.nearest("los_sigma", np.nan)
        if self._rows is not None or not (self._down.any() or self._across.any()):
            return Observations(
                self.nearest("los", np.nan), sigma, self.nearest("segment", 0), look
            )
        grid = self._cube.grid
        row = (self._row + np.sign(self._down).astype(int)).clip(0, grid.rows - 1)
        col = (self._col + np.sign(self._across).astype(int)).clip(0, grid.cols - 1)
        rows, cols = np.r_[self._row, row, self._row], np.r_[self._col, self._col, col]
        centre, *beside = np.split(read_pixels(self._cube["los"], rows, cols), 3, axis=1)
        segment, *segments = np.split(read_pixels(self._cube["segment"], rows, cols), 3, axis=1)
        los, missing = centre + np.where(self._inside, 0, np.nan).astype("f4"), np.isnan(centre)
        for other, its, offset in zip(beside, segments, (self._down, self._across), strict=True):
            unlike = ((its != segment) | (np.isnan(other) != missing)).any(axis=0)
            other -= centre
            other *= np.abs(offset).astype("f4")
            other[:, unlike] = 0
            los += other
        segment[:, ~self._inside] = 0
        return Observations(los, sigma, segment, look)


def combine_tracks(
    files: Mapping[str, FilePath],
    out: FilePath,
    settings: MsbasSettings,
    events: Sequence[date | Event] = (),
    fixed_reference: bool = False,
    threads: int = 1,
    grid: Grid | None = None,
) -> None:
    """`files` holds each track's los.nc by name; the result is on `grid`, or that of the first."""
    with ExitStack() as stack:
        cubes = [stack.enter_context(open_cube(path)) for path in files.values()]
        grid, known = grid or cubes[0].grid, list_events(events)
        tracks = Tracks(cubes, grid)
        dates, schedule = merge_dates([c.dates for c in cubes], known, tracks.events_before(known))
        spread = tracks.read(tracks.sample())
        reference = tracks.find_reference(fixed_reference, spread)
        _check_reference(list(files), reference, schedule)
        sample = _joined(spread, reference)
        _check_spans(sample, dates, schedule)
        smoothing = settings.smoothing or choose_smoothing(sample, schedule, settings.order)
        lon, lat = map(float, grid.to_lonlat(grid.x[reference.col], grid.y[reference.row]))
        used = {"msbas": settings, "events": list(map(str, known)), "tracks": list(files)}
        cube = stack.enter_context(create_cube(out, grid, dates, "East and up by MSBAS", used))
        leak = tracks.north_leak(reference)
        cube.attrs.update(order=settings.order, smoothing=smoothing)
        cube.attrs.update(north_in_east=leak[0], north_in_up=leak[1])
        cube.attrs.update(reference_lon=lon, reference_lat=lat)
        cube.attrs.update(reference_row=reference.row, reference_col=reference.col)
        for name, layout in _SERIES.items():
            cube.series(name, *layout)
        cube.map("reliable", "1 where both look directions are reliable", "1", "u1")
        for motion in ("east", "up"):
            cube.map(f"{motion}_velocity", f"mean rate of {motion}", "mm/yr")
        slope, buffers = rate_weights(schedule.years), Buffers()

        def work(rows: slice) -> int:
            block = tracks.read(rows, buffers)
            size = len(dates), block[0].los.shape[1]
            moved, bridged = buffers.take("moved", (2, 2, *size)), buffers.take("flag", size, "u1")
            _solve_block(block, reference, schedule, settings.order, smoothing, moved, bridged)
            found = dict(zip(_SERIES, (*moved[0], *moved[1], bridged), strict=True))
            solved, good = np.isfinite(found["up"][-1]), tracks.reliable(rows)
            east = np.array([track.look[0, 0] for track in block])
            both = solved & (good & (east > 0)).any(axis=0) & (good & (east < 0)).any(axis=0)
            found["reliable"] = both.astype("u1")
            rates = {f"{m}_velocity": np.einsum("t,tp->p", slope, found[m]) for m in ("east", "up")}
            cube.write_rows(rows, found | rates)
            return int(solved.sum())

        size = _BYTES_PER_VALUE * len(schedule.when)
        budget = min(_BUDGET, min(_ALL_BUDGETS, size * grid.size) / threads)
        solved = sum(in_threads(work, grid.blocks(size, budget), threads, "MSBAS"))
    if solved:
        tell(
            f"MSBAS: λ = {smoothing:.2g} yr/mm, relative to [{lon:.4f}, {lat:.4f}]. East holds "
            f"{leak[0]:+.2f} of any northward motion, and up {leak[1]:+.2f}."
        )
    else:
        log.warning("MSBAS: no pixel has data from both look directions, so %s is empty.", out)


def _solve_block(
    block: Sequence[Observations],
    reference: Reference,
    schedule: Schedule,
    order: int,
    smoothing: float,
    moved: FloatArray,
    bridged: IntArray,
) -> None:
    """Fill `moved`, which is as a `Solution`, and `bridged`, (dates, pixels)."""
    for at in range(0, block[0].los.shape[1], _TILE):
        tile = slice(at, at + _TILE)
        observations = _joined(block, reference, tile)
        weights = weigh(observations, schedule)
        solve(observations, weights, schedule, order, smoothing, moved, at)
        bridged[:, tile] = weights.bridged


def _check_reference(names: list[str], reference: Reference, schedule: Schedule) -> None:
    for name, start, end in zip(names, schedule.starts, schedule.starts[1:], strict=False):
        if missing := np.isnan(reference.los[start:end]).sum():
            log.warning(
                "MSBAS leaves out %d of the %d dates of %s, which has no value at the common "
                "reference on them. Set `reference` to ground that every track sees.",
                *(missing, end - start, name),
            )


def _check_spans(sample: Observations, dates: DateArray, schedule: Schedule) -> None:
    east = sample.look[:, 0]
    sides = [side.any(axis=1).repeat(np.diff(schedule.starts)) for side in (east < 0, east > 0)]
    if not all(side.any() for side in sides):
        return
    first = max(schedule.when[side].min() for side in sides)
    last = min(schedule.when[side].max() for side in sides)
    if schedule.years[first] > 2 * schedule.revisit:
        log.warning(
            "MSBAS has one look direction until %s, so later values share an uncertain offset. "
            "Subtract that date, or set `start` to it.",
            dates[first],
        )
    if schedule.years[-1] - schedule.years[last] > 2 * schedule.revisit:
        log.warning("MSBAS has one look direction after %s, and extrapolates.", dates[last])
