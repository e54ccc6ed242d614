"""Screening keeps what a new date cannot change."""

import numpy as np
import pytest
from inversion.stacks import Stack
from network.patches import spoiled

from groundswell.core.storage.geotiff import RowReader
from groundswell.pairs.jobs import write_pair


@pytest.mark.parametrize("layout", ["scattered", "scattered islands"])
def test_an_update_equals_a_fresh_run(tmp_path, monkeypatch, layout):
    _, values, links = spoiled(layout, 2, dates=16)
    stack = Stack.of(np.zeros((16, 48, 48)), links)
    files = [tmp_path / f"{pair}.tif" for pair in stack.pairs]
    for file, los in zip(files, values, strict=True):
        write_pair(file, stack.grid, los)
    reads, read = [], RowReader.read
    monkeypatch.setattr(RowReader, "read", lambda *given: reads.append(1) or read(*given))

    def run(folder, last):
        reads.clear()
        return stack.invert_until(last, tmp_path / folder, files, at=None), len(reads)

    run("updated", 14)
    write_pair(files[4], stack.grid, values[4] + 27.7 * (np.arange(48) > 30))  # made again
    (updated, few), (fresh, many) = run("updated", 15), run("fresh", 15)
    assert updated.table == fresh.table
    np.testing.assert_array_equal(updated.los, fresh.los)
    assert few < many
    (tmp_path / "updated/screening.memo").write_bytes(b"cut sh")
    np.testing.assert_array_equal(run("updated", 15)[0].los, fresh.los)
