"""Robust statistics of arrays with gaps."""

import numpy as np

from groundswell.core.arrays import FloatArray

MEDIAN_SQUARE = 0.455  # of a standard normal variable
MAD_SCALE = 1.4826  # σ of a normal variable, in median absolute deviations
_BIWEIGHT = 4.685 * MAD_SCALE  # Tukey's limit, in median absolute residuals


def median_row(rows: FloatArray) -> FloatArray:
    """Along the first axis, of values without NaN. On small arrays it is quicker than numpy's."""
    ordered = np.sort(rows, axis=0)
    return np.add(ordered[(len(rows) - 1) // 2], ordered[len(rows) // 2], dtype=float) / 2


def median(values: FloatArray) -> float:
    """Likewise, of one row."""
    return float(median_row(values))


def nan_median(values: FloatArray, axis: int, otherwise: float = np.nan) -> FloatArray:
    """The median of what is not NaN, without numpy's warning where nothing is."""
    count = np.expand_dims((~np.isnan(values)).sum(axis=axis), axis)
    if not values.shape[axis]:
        return np.full(count.shape, otherwise).squeeze(axis)
    ordered = np.sort(values, axis=axis)
    low, high = (np.take_along_axis(ordered, n // 2, axis) for n in (count - 1, count))
    return np.where(count > 0, (low + high) / 2, otherwise).squeeze(axis)


def fit_biweight(series: FloatArray, design: FloatArray) -> FloatArray:
    """(rows, terms): the multiples of `design` (terms, n) that explain `series` (rows, n).

    By least squares reweighted with Tukey's biweight. `series` is in mm, with NaN for gaps.
    """
    size = len(design)
    known, values = ~np.isnan(series), np.nan_to_num(series)
    products = (design[:, None] * design).reshape(size**2, -1).T
    weights = known.astype(float)
    for _ in range(4):
        # The ridge leaves at zero what the ground cannot tell, such as a slope where it is flat.
        normal = (weights @ products).reshape(-1, size, size) + 1e-6 * np.eye(size)
        solution = np.linalg.solve(normal, ((weights * values) @ design.T)[..., None])[..., 0]
        misfit = np.abs(values - solution @ design)
        limit = _BIWEIGHT * nan_median(np.where(known, misfit, np.nan)[:, ::3], 1, 0.0) + 0.01
        weights = known * np.maximum(1 - (misfit / limit[:, None]) ** 2, 0) ** 2
    return solution
