"""Lanes against numpy, on widths that do not fill the last tile."""

import numpy as np
import pytest

from groundswell.core.lanes import (
    LANES,
    add,
    expect,
    finite,
    gather,
    get,
    largest,
    put,
    scatter,
    scratch,
    sqrt,
    where,
)
from groundswell.core.parallel import kernel


@kernel
def count_and_root(values, labels, table, counts, roots):
    most = 0
    for at in range(0, values.shape[1], LANES):
        for row in range(len(table)):
            put(table, row, 0)
        for row in range(len(values)):
            expect(values, (row + 10**9, at))
            value, label = get(values, (row, at)), get(labels, (row, at))
            scatter(table, label, gather(table, label) + 1)
            put(counts, (row, at), gather(table, label))
            add(roots, at, where(finite(value) & ~(value < 0), sqrt(abs(value)), 0))
            most = max(most, largest(label))
    return most


@pytest.mark.parametrize("pixels", [1, LANES - 1, LANES, 2 * LANES + 3])
def test_lanes_do_what_numpy_does_and_stay_inside_their_arrays(pixels):
    random = np.random.default_rng(pixels)
    values = random.choice(np.float32([-1, 0, 2, 9, np.nan, np.inf]), (7, pixels))
    labels = random.integers(0, 4, values.shape).astype("i2")
    labels[:2] = 3  # all lanes alike
    counts, roots = np.full((8, pixels), 99, "u1"), np.ones(pixels + 1)
    assert count_and_root(values, labels, scratch(4), counts[:7], roots[:-1]) == 3
    assert (counts[:7] == [(labels[: n + 1] == labels[n]).sum(axis=0) for n in range(7)]).all()
    expected = np.sqrt(np.where(np.isfinite(values) & (values > 0), values, 0)).sum(axis=0)
    np.testing.assert_allclose(roots, np.r_[expected, 0] + 1, rtol=1e-6)
    assert (counts[7] == 99).all()
