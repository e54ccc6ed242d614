"""Squares that are small where the ground moves or stations are close, and large elsewhere.

Every square is a node of the basis, and InSAR is averaged over the undivided ones. Their number is
bounded, so the cost of a fit does not depend on the number of pixels.
"""

import heapq
from itertools import product
from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import FloatArray, IntArray
from groundswell.fusion.basis import Nodes

_BASE_CELLS = 100  # over the scene, before any is divided
_COARSER_LEVELS = 3
_SMALLEST_KM = 0.25
_QUARTERS = np.array(list(product((-0.25, 0.25), repeat=2)))


class Tree(NamedTuple):
    nodes: Nodes
    leaves: Nodes
    leaf: IntArray  # (places,): the leaf that holds each place of the scene


def build_tree(xy: FloatArray, motion: FloatArray, stations: FloatArray, leaves: int) -> Tree:
    """Divide the scene into about `leaves` squares.

    `motion` (maps, places) is in mm at the places `xy`, with NaN where nothing was measured.
    """
    low, extent = xy.min(axis=0), np.maximum(np.ptp(xy, axis=0), 1.0)
    base = float(max(np.sqrt(extent.prod() / _BASE_CELLS), extent.max() / 32))
    smallest = max(0.9 * np.sqrt(extent.prod() / len(xy)) * (len(motion) > 0), _SMALLEST_KM)
    base = max(base, smallest)
    origin = low + (extent - base * (extent // base + 1)) / 2
    everywhere = np.vstack([xy, stations])
    squares = []
    for size in base * 2.0 ** np.arange(1, _COARSER_LEVELS + 1):
        index = _distinct((everywhere - origin) // size)[0]
        index = _distinct((index[:, None] + 2 * _QUARTERS).reshape(-1, 2))[0]
        squares += [(*centre, size) for centre in origin + (index + 0.5) * size]

    index, cell = _distinct((everywhere - origin) // base)
    first = [
        (centre, base, np.flatnonzero(cell[: len(xy)] == n))
        for n, centre in enumerate(origin + (index + 0.5) * base)
    ]
    contrasts = [_contrast(xy, motion, centre, places) for centre, _, places in first]
    usual = np.median([c for c in contrasts if c > 0] or [1.0])
    heap: list[tuple[float, int, FloatArray, float, IntArray]] = []

    def add(centre: FloatArray, size: float, places: IntArray) -> None:
        near = (np.abs(stations - centre).max(axis=1) < size).sum()
        contrast = _contrast(xy, motion, centre, places) / usual
        urge = size * np.sqrt(0.25 + contrast + near / (4 if len(motion) else 1))
        divisible = size >= 2 * smallest and (len(places) > 0 or near > 1)
        heapq.heappush(heap, (-urge * divisible, len(squares), centre, size, places))
        squares.append((*centre, size))

    for square in first:
        add(*square)
    while len(heap) < leaves and heap[0][0] < 0:
        *_, centre, size, places = heapq.heappop(heap)
        quarter = (xy[places] >= centre) @ [2, 1]
        for q, shift in enumerate(_QUARTERS):
            add(centre + size * shift, size / 2, places[quarter == q])
    leaf = np.zeros(len(xy), int)
    for n, entry in enumerate(heap):
        leaf[entry[4]] = n
    table = np.array(squares)
    last = table[[entry[1] for entry in heap]]
    return Tree(Nodes(table[:, :2], table[:, 2]), Nodes(last[:, :2], last[:, 2]), leaf)


def _distinct(places: FloatArray) -> tuple[FloatArray, IntArray]:
    """`np.unique` of rows, with its inverse. Complex numbers sort faster than rows."""
    found, which = np.unique(places[:, 0] + 1j * places[:, 1], return_inverse=True)
    return np.column_stack([found.real, found.imag]), which


def _contrast(xy: FloatArray, motion: FloatArray, centre: FloatArray, places: IntArray) -> float:
    """How much the means of a square's quarters differ, in mm."""
    quarter = np.eye(4)[(xy[places] >= centre) @ [2, 1]]
    values = motion[:, places]
    count, total = np.isfinite(values) @ quarter, np.nan_to_num(values) @ quarter
    mean = total.sum(axis=1, keepdims=True) / count.sum(axis=1, keepdims=True).clip(1)
    return float(np.sqrt((count * (total / count.clip(1) - mean) ** 2).sum() / max(len(places), 1)))
