"""Runs Snakemake on the project in the working directory, with its chatter kept in a log."""

import json
import logging
import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from groundswell.app.runner.lock import LOCK_VARIABLE, lock_project
from groundswell.app.runner.preview import preview
from groundswell.app.runner.spool import EVENT_MARK, MARK, SPOOL_VARIABLE, Message, drain, parse
from groundswell.app.runner.terminal import Display
from groundswell.core.bundle import PROFILES, SNAKEFILE
from groundswell.core.messages import counted, log, tell
from groundswell.core.notes import store_outcome

LOG = Path("logs/snakemake.log")
DRY_LOG = Path("logs/dry-run.log")
# With these, what Snakemake prints is what the user asked for.
_QUERIES = re.compile(
    r"--(dag|rulegraph|filegraph|d3dag|lint|version|list[\w-]*|(detailed-)?summary)(=.*)?|-[lSDv]"
)
_DRY_RUNS = re.compile(r"--dry-?run|-[pFfk]*n[pFfkq]*")
_BOOKKEEPING = ("all", "publish_result", "default")


def only_asks(arguments: Sequence[str]) -> bool:
    """Whether Snakemake, given these, builds nothing."""
    return (
        any(
            _QUERIES.fullmatch(word) or _DRY_RUNS.fullmatch(word) or word.startswith("--report")
            for word in arguments
        )
        and "--report-after-run" not in arguments
    )


def run_workflow(
    arguments: Sequence[str] = (),
    cores: str | None = None,
    profile: str | None = None,
    dry_run: bool = False,
) -> int:
    """Return the exit status. `arguments` are Snakemake's targets and options."""
    dry_run = dry_run or any(map(_DRY_RUNS.fullmatch, arguments))
    command = _command(arguments, cores, profile, dry_run)
    if any(map(_QUERIES.fullmatch, arguments)):
        return subprocess.run(command, check=False).returncode
    locks = [] if dry_run else [lock_project()]
    chatter = DRY_LOG if dry_run else LOG
    with Display() as display, _spool(dry_run) as spool, _open_log(chatter) as file:
        run = _Run(display, file)
        status = run.follow(command, spool, locks)
    if status != 0:
        status = run.explain_failure(status, chatter)
    elif not dry_run:
        tell(f"Finished {counted(run.done, 'step')}." if run.done else "Everything is up to date.")
    else:
        jobs = list(run.jobs.values())
        tell(preview(jobs) if jobs else "Nothing would run: everything is up to date.")
    if not dry_run:
        store_outcome(status == 0)
    if not dry_run and status == 0:
        _closing().announce_alerts()
        _closing().report_location()
    return status


def _closing() -> Any:
    """Slow to import, so that is left until Snakemake has been started."""
    from groundswell.app.runner import closing

    return closing


def _command(
    arguments: Sequence[str], cores: str | None, profile: str | None, dry_run: bool
) -> list[str]:
    command = [sys.executable, "-Pm", "groundswell.app.runner.unlimited"]
    command += ["--profile", str(PROFILES / "default")]
    if profile:
        known = (folder / profile for folder in (Path("profiles"), PROFILES))
        command += ["--profile", str(next(filter(Path.is_dir, known), profile))]
    if cores or not profile:
        command += ["--cores", cores or "all"]
    if dry_run:
        command.append("--dry-run")
    return [*command, "--logger", "groundswell", "--snakefile", str(_snakefile()), *arguments]


def _snakefile() -> Path:
    """The project's own, with its rules and handlers, if that includes ours."""
    own = Path("Snakefile")
    return own if own.is_file() and b"groundswell.bundle" in own.read_bytes() else SNAKEFILE


@contextmanager
def _spool(dry_run: bool) -> Iterator[Path]:
    """A dry run takes no lock, so it keeps clear of a real run's messages."""
    folder = Path("work", f"messages-{os.getpid()}" if dry_run else "messages").absolute()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _open_log(path: Path) -> Iterator[IO[bytes]]:
    path.parent.mkdir(exist_ok=True)
    with path.open("wb", buffering=0) as file:
        yield file


class _Run:
    """One Snakemake process, and what can be learnt from its output."""

    def __init__(self, display: Display, file: IO[bytes]) -> None:
        self.done = 0
        self.jobs: dict[int, dict[str, Any]] = {}
        self._display, self._file = display, file
        self._errors: list[Message] = []
        self._tail: deque[str] = deque(maxlen=200)
        self._disk_full = False

    def follow(self, command: list[str], spool: Path, locks: list[int]) -> int:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {SPOOL_VARIABLE: str(spool), LOCK_VARIABLE: "1"},
            pass_fds=locks,  # the project stays locked while Snakemake lives, even if we die
        )
        signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
        lines: queue.Queue[bytes] = queue.Queue()
        reader = threading.Thread(target=_pump, args=(process.stdout, lines), daemon=True)
        reader.start()
        with suppress(KeyboardInterrupt):
            _closing()
        while reader.is_alive() or not lines.empty():
            # Ctrl-C reaches Snakemake too: wait while it stops its jobs.
            with suppress(KeyboardInterrupt):
                reader.join(0.1)
                while not lines.empty():
                    self._read(lines.get())
                for message in drain(spool):
                    self._hear(message)
        return process.wait()

    def explain_failure(self, status: int, chatter: Path) -> int:
        """Say what the jobs have not said, and return our own exit status."""
        text = "\n".join(self._tail)
        if self._errors:
            if all(error.input_fault for error in self._errors):
                return 2
        elif unknown := re.search(r"No rule to produce (.+?)(?: \(if you use|\.?$)", text, re.M):
            log.error(
                "%s: this project has no such result. Give a path such as results/gnss.nc.",
                unknown[1],
            )
            return 2
        elif usage := re.search(r"^\S+: error: (.*)", text, re.M):
            log.error("Snakemake refused the options: %s. See `snakemake --help`.", usage[1])
            return 2
        elif self._disk_full:
            log.error("The disk is full. Free some space and run again.")
        elif status < 0 or "Terminating processes on user request" in text:
            log.error("The run was stopped. The same command carries on from here.")
        else:
            cause = re.findall(
                r"^(Error in (?:rule|group) .*|\w+(?:Error|Exception).*)", text, re.M
            )
            log.error("The run failed%s.", f" ({cause[0].rstrip(':.')})" if cause else "")
        tell(f"Earlier results are kept. Details are in {chatter.absolute()}")
        return 1

    def _read(self, raw: bytes) -> None:
        line, _, event = raw.decode(errors="replace").rstrip().partition(EVENT_MARK)
        if event:
            self._note(json.loads(event))
            if not line:
                return
        with suppress(OSError):  # on a full disk, carry on without the log
            self._file.write(f"{line}\n".encode())
        self._tail.append(line)
        self._disk_full |= "No space left on device" in line or "Disk quota exceeded" in line
        if line.startswith(MARK):
            self._hear(parse(line))

    def _note(self, event: dict[str, Any]) -> None:
        if "total" in event:
            self._display.count(event["done"], event["total"])
        elif "started" in event and event["rule"] not in _BOOKKEEPING:
            self.jobs[event["started"]] = event
            self._display.doing(event["rule"].replace("_", " "))
        elif job := self.jobs.get(event.get("finished", -1)):
            self.done += 1
            if job["rule"] == "detect_unrest":  # the rest of the run goes on meanwhile
                _closing().announce_alerts()

    def _hear(self, message: Message) -> None:
        if message.level >= logging.ERROR:
            self._errors.append(message)
        self._display.say(message.level, message.text)


def _pump(stream: IO[bytes], lines: "queue.Queue[bytes]") -> None:
    for line in stream:
        lines.put(line)
