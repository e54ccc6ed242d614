"""Zeros in a series, which mark missing pixels but are also its reference date and pixel."""

from dataclasses import replace
from datetime import date

import numpy as np

from groundswell.inputs.layer import read_layer
from groundswell.inputs.stack import Layer


def blank_constant_zeros(
    maps: dict[date, Layer], zero_date: date | None, anchor: tuple[int, int] | None = None
) -> dict[date, Layer]:
    """Take a pixel as missing where it is zero both on its date and far from `zero_date`.

    The reference pixel is zero throughout too. Unless `anchor` gives its row and column, it is
    the one zero, if there is only one, that has no other beside it.
    """
    last = max(maps)
    witness = maps[min(maps) if zero_date == last else last]
    anchor = anchor or _lone_zero(witness)
    return {
        day: replace(layer, zero_is_missing=True, witness=witness, anchor=anchor)
        for day, layer in maps.items()
    }


def _lone_zero(layer: Layer) -> tuple[int, int] | None:
    # Being its own witness keeps a declared nodata of zero from hiding the zeros.
    zero = np.pad(read_layer(replace(layer, witness=layer)) == 0, 1)
    beside = zero[:-2, 1:-1] | zero[2:, 1:-1] | zero[1:-1, :-2] | zero[1:-1, 2:]
    rows, cols = np.nonzero(zero[1:-1, 1:-1] & ~beside)
    return (int(rows[0]), int(cols[0])) if len(rows) == 1 else None
