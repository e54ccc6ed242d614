import hashlib
import shutil
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from fetch.providers import geotiff, zipped
from fetch.server import WEB_PAGE, Reply, cut, redirect

from groundswell.fetch import transfer
from groundswell.fetch.batch import Batch, Item, carry_out
from groundswell.fetch.failures import DamagedError, HopelessError, NotFoundError, OutageError
from groundswell.fetch.transfer import Client, Download
from groundswell.fetch.verify import verify_md5, verify_tiff, verify_zip

BODY = np.random.default_rng(0).bytes(1_000_000)
VERIFY = partial(verify_md5, expected=hashlib.md5(BODY).hexdigest())


@pytest.fixture
def download(server, project):
    server.files["/file"] = BODY
    file = Download(f"{server.url}/file", project / "file", VERIFY, len(BODY))
    return partial(Client().download, file)


@pytest.mark.parametrize(
    "faults",
    [
        [Reply(202)] * 6,
        [Reply(429), Reply(502), Reply(503)],
        [WEB_PAGE],
        [Reply(200, BODY[::-1])],
        [Reply(200, BODY * 2)],
        [cut(0)],
        [cut(300_000, sized=False)],
        [Reply(206, BODY[5:], {"Content-Range": "bytes 5-999999/1000000"})],
    ],
    ids=["preparing", "busy", "page", "wrong", "long", "empty", "unsized", "other range"],
)
def test_passing_faults_are_overcome(server, project, download, faults):
    server.faults["/file"] += faults
    assert download()
    assert [(path.name, path.read_bytes()) for path in project.iterdir()] == [("file", BODY)]


@pytest.mark.parametrize(
    ("reply", "error", "requests"),
    [
        (Reply(404), NotFoundError, 1),
        (Reply(401), HopelessError, 1),
        (Reply(403), OutageError, 1),
        (Reply(500), OutageError, 4),
        (WEB_PAGE, DamagedError, 2),
        (Reply(200, BODY[::-1]), DamagedError, 2),
        (redirect("/file"), HopelessError, 31),
    ],
)
def test_lasting_faults_leave_no_file(server, project, download, reply, error, requests):
    server.down = reply
    with pytest.raises(error):
        download()
    assert not list(project.iterdir())
    assert len(server.requests) == requests


def test_a_line_that_keeps_dropping_still_brings_the_file(server, project, download):
    server.faults["/file"] += [cut(140_000)] * 7
    download()
    assert (project / "file").read_bytes() == BODY
    starts = [int((r.headers["Range"] or "bytes=0-")[6:-1]) for r in server.requests]
    assert len(starts) == 8
    assert min(np.diff(starts)) > 100_000


@pytest.mark.parametrize("ranges", [True, False])
def test_the_next_update_resumes(server, project, download, ranges):
    server.faults["/file"] += [cut(700_000), WEB_PAGE, WEB_PAGE]
    with pytest.raises(DamagedError):
        download()
    assert [path.name for path in project.iterdir()] == [".file.part"]
    server.ranges = ranges
    download()
    assert (project / "file").read_bytes() == BODY
    assert int(server.requests[-1].headers["Range"][6:-1]) > 600_000


@pytest.mark.parametrize("part", [BODY, b"x" * 1000, BODY + b"x"], ids=["whole", "wrong", "long"])
def test_whatever_part_was_left_the_file_comes_out_right(project, download, part):
    (project / ".file.part").write_bytes(part)
    download()
    assert (project / "file").read_bytes() == BODY


def test_a_server_that_restarts_and_drops_each_time_is_given_up(server, download):
    server.down = Reply(200, BODY, cut_after=200_000)
    with pytest.raises(OutageError):
        download()
    assert len(server.requests) <= 5


def test_retry_after_is_obeyed_within_reason(server, download, monkeypatch):
    pauses = []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(**vars(time) | {"sleep": pauses.append}))
    server.faults["/file"] += [Reply(429, headers={"Retry-After": s}) for s in ("7", "86400", "?")]
    download()
    assert pauses == [7, 120, 0]


def test_a_file_that_is_never_ready_is_given_up(server, download, monkeypatch):
    monkeypatch.setattr(transfer, "PREPARING", (0, 0))
    server.down = Reply(202)
    with pytest.raises(OutageError, match="still preparing"):
        download()


def test_a_signed_address_is_not_shown(server, start_server, download):
    bucket = start_server()
    bucket.down = Reply(200, BODY, cut_after=0)
    server.files["/file"] = redirect(f"{bucket.url}/file?signature=SECRET")
    with pytest.raises(OutageError) as raised:
        download()
    assert "SECRET" not in str(raised.value)


def test_a_full_disk_is_not_filled_further(server, download, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=len(BODY)))
    with pytest.raises(HopelessError, match="nearly full"):
        download()
    assert not server.requests


@pytest.mark.parametrize(
    ("verify", "whole"),
    [(verify_tiff, geotiff(np.ones((300, 300), "float32"))), (verify_zip, zipped({"a": BODY}))],
    ids=["tiff", "zip"],
)
def test_a_cut_off_file_fails_its_check(tmp_path, verify, whole):
    path = tmp_path / "file"
    path.write_bytes(whole)
    verify(path)
    for length in (3, len(whole) // 2, len(whole) - 30):
        path.write_bytes(whole[:length])
        with pytest.raises(DamagedError):
            verify(path)


def test_a_service_that_is_down_is_not_asked_for_every_file(server, download, caplog):
    server.down = Reply(503)
    carry_out(Batch("Things", "file", [Item(f"F{i:02d}", download, 1) for i in range(40)]))
    assert len(server.requests) == 4 * 4
    assert len(caplog.messages) == 1
    assert "F00, F01, F02, F03, F04 and 35 more" in caplog.text


def test_old_files_that_always_fail_do_not_keep_a_new_one_out(server, project, download):
    server.files["/old"] = Reply(500)
    failing = partial(Client().download, Download(f"{server.url}/old", project / "old", VERIFY))
    carry_out(Batch("Things", "file", [*[Item("old", failing, 1)] * 9, Item("new", download, 1)]))
    assert (project / "file").exists()
