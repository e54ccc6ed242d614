"""Brief jobs reserve no core of Snakemake's, so the pool must keep them to the limit."""

import threading

from groundswell.app.runner.pool import _Cores


def test_a_brief_job_waits_for_a_core_and_one_that_reserved_its_own_does_not():
    cores, started = _Cores(), threading.Event()
    cores.allow(2)

    def brief():
        with cores.taken(0):
            started.set()

    with cores.taken(0):
        with cores.taken(2):
            threading.Thread(target=brief, daemon=True).start()
            assert not started.wait(0.05)
        assert started.wait(30)
