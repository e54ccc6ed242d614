"""The inversion on the detector's cells, against the truth and the inversion of every pixel."""

from dataclasses import replace

import numpy as np
from inversion.stacks import CYCLE, Stack

from groundswell.core.cells import Cells
from groundswell.pairs.jobs import write_pair

SIDE, DATES, STEP = 48, 14, 9


def truth(size):
    row, col = np.indices((SIDE, SIDE))
    bell = np.exp(-((row - 26) ** 2 + (col - 24) ** 2) / 150)
    series = size * (np.arange(DATES) >= STEP)[:, None, None] * bell
    return series - series[:, :1, :1]


def coarse(grid):
    return replace(grid, dx=4 * grid.dx, dy=4 * grid.dy, rows=SIDE // 4, cols=SIDE // 4)


def means(series):
    return series.reshape(-1, SIDE // 4, 4, SIDE // 4, 4).mean(axis=(2, 4))


def with_gaps(stack, share):
    gaps = np.random.default_rng(1).random(stack.los.shape) < share
    gaps[:, 0, 0] = False
    stack.los[gaps] = np.nan
    return stack


def test_cells_of_one_pixel_give_the_pixels(tmp_path):
    stack = with_gaps(Stack.of(truth(50), noise=1), 0.4)
    stack.coherence = np.random.default_rng(2).uniform(0.3, 0.9, stack.los.shape)
    result = stack.invert(tmp_path, cells=stack.grid, time=58_000, repair_unwrapping=False)
    assert result.segment.any()
    np.testing.assert_array_equal(result.multilooked["segment"], result.segment)
    np.testing.assert_allclose(result.multilooked["los"], result.los, atol=0.02)


def test_repairs_count_and_water_does_not(tmp_path):
    stack, land = Stack.of(truth(20)), np.ones((SIDE, SIDE))
    land[:, -6:] = 0
    stack.los[:, :, -6:] = np.random.default_rng(0).normal(0, 50, stack.los[:, :, -6:].shape)
    stack.los[stack.number(4, 5), 30:, :20] += CYCLE
    found = stack.invert(tmp_path, cells=coarse(stack.grid), land=land).multilooked["los"]
    np.testing.assert_allclose(found[..., :-2], means(truth(20))[..., :-2], atol=0.01)
    np.testing.assert_allclose(found[-1, 6, -2], truth(20)[-1, 24:28, 40:42].mean(), atol=0.01)
    assert np.isnan(found[..., -1]).all()


def test_gaps_do_not_bring_a_large_step_forward(tmp_path):
    stack = with_gaps(Stack.of(truth(500)), 0.2)
    found = stack.invert(tmp_path, cells=coarse(stack.grid), repair_unwrapping=False).multilooked
    error = found["los"] - means(truth(500))
    assert error[:STEP].std() < 0.2
    assert abs(error[:STEP]).max() < 3
    assert error[STEP:].std() < 1


def test_an_update_reads_only_new_pairs_and_equals_a_fresh_run(tmp_path, monkeypatch):
    stack = with_gaps(Stack.of(truth(50), noise=1), 0.1)
    files = [tmp_path / f"{pair}.tif" for pair in stack.pairs]
    for file, los in zip(files, stack.los, strict=True):
        write_pair(file, stack.grid, los)
    maps, average = [], Cells.mean_and_share
    monkeypatch.setattr(Cells, "mean_and_share", lambda *given: maps.append(1) or average(*given))

    def run(folder, last):
        maps.clear()
        result = stack.invert_until(last, tmp_path / folder, files, cells=coarse(stack.grid))
        return result.multilooked["los"], len(maps)

    run("updated", DATES - 2)
    write_pair(files[4], stack.grid, stack.los[4] + np.arange(SIDE) / 20)  # made again
    (updated, few), (fresh, many) = run("updated", DATES - 1), run("fresh", DATES - 1)
    np.testing.assert_array_equal(updated, fresh)
    assert many - few == 2 * (len(files) - 4)  # LOS and coherence
