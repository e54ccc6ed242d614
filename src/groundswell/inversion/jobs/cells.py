"""A track's files as means over cells. Each is read once, and remembered from run to run."""

import hashlib
from dataclasses import replace

import numpy as np

from groundswell.core.arrays import FloatArray
from groundswell.core.cells import Cells
from groundswell.core.parallel import in_threads
from groundswell.inversion.jobs.pair_files import Raster
from groundswell.inversion.jobs.sources import Block, PairTrack
from groundswell.inversion.network.unwrapping import Recall


class CellReader:
    def __init__(self, cells: Cells, shape: tuple[int, int], recall: Recall) -> None:
        self.cells, self._recall = cells, recall
        self._name = hashlib.blake2s(cells.listed.tobytes()).digest(), cells.listed.shape
        self._row, self._col = np.divmod(cells.pixels, shape[1])
        # Coherence only weighs the pairs, so about one row of each cell will do.
        spans = np.ptp(self._row, axis=0)[cells.inside.any(axis=0)]
        step = int(np.median(spans)) + 1 if spans.size else 1
        self._rows = slice(step // 2, None, step)
        nearest = np.minimum(self._row // step, len(range(shape[0])[self._rows]) - 1)
        self._thinned = replace(cells, pixels=nearest * shape[1] + self._col)

    def places(self) -> FloatArray:
        """(2, cells): the mean row and column of each one's pixels."""
        return np.stack([self._row.mean(axis=0).ravel(), self._col.mean(axis=0).ravel()])

    def read(self, file: Raster, band: str) -> FloatArray:
        """(rows, cols) of cells."""
        key = file.identity, band, self._name
        found = self._recall(key, lambda: self.cells.mean(file.read(band)).tobytes())
        return np.frombuffer(found, np.float32).reshape(self.cells.pixels.shape[1:])

    def block(self, source: PairTrack, threads: int) -> Block:
        """The pairs as repaired. A cell weighs in proportion to its pixels with data."""
        files, middle = source.files, len(self._row) // 2
        stack = np.empty((2, len(source.pairs), self._row[0].size), np.float32)

        def fill(pair: int) -> None:
            def compute() -> bytes:
                los, share = self.cells.mean_and_share(files.read("los", pair))
                square = self._thinned.mean(files.read("coherence", pair, self._rows)) ** 2
                coherence = np.sqrt(share * square / np.maximum(1 - square * (1 - share), 1e-6))
                return los.tobytes() + coherence.astype(np.float16).tobytes()

            found, size = self._recall((files.state(pair), self._name), compute), stack.shape[2]
            stack[0, pair] = np.frombuffer(found, np.float32, size)
            stack[1, pair] = np.frombuffer(found, np.float16, size, 4 * size)

        in_threads(fill, range(len(source.pairs)), threads, "averaging pairs")
        biased = source.bias.at(self._row[middle], self._col[middle]) if source.bias else None
        trusted = self.cells.inside.any(axis=0).ravel()
        return Block(stack[0], stack[1], trusted, None if biased is None else biased.ravel())
