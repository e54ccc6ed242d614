"""A memo saves work, and never changes a result."""

import numpy as np

from groundswell.core.storage.memo import Memo


def run(path, keys, revision=1):
    """The keys that had to be computed."""
    memo, computed = Memo(path, revision), []
    for key in keys:
        value = bytes([key]) * 100
        assert memo.recall(key, lambda: computed.append(key) or value) == value  # noqa: B023
    memo.close()
    return computed


def test_new_results_are_appended_and_stale_ones_dropped(tmp_path):
    path = tmp_path / "memo"
    assert run(path, range(10)) == list(range(10))
    before = path.read_bytes()
    assert run(path, range(1, 11)) == [10]
    assert path.read_bytes().startswith(before)
    assert run(path, range(5, 11)) == []
    assert path.stat().st_size == 0.6 * len(before)
    assert run(path, [5], revision=2) == [5]


def test_any_damage_only_costs_work(tmp_path):
    path, random = tmp_path / "memo", np.random.default_rng(0)
    run(path, range(5))
    sound = path.read_bytes()
    for at in random.integers(0, len(sound), 40):
        flipped = sound[:at] + bytes([sound[at] ^ 255]) + sound[at + 1 :]
        for damaged in (sound[:at], sound[:at].ljust(len(sound) + 50, b"\0"), flipped):
            path.write_bytes(damaged)
            run(path, range(5))
            assert run(path, range(5)) == []
