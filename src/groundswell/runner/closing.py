"""The last lines of a run."""

from pathlib import Path

from groundswell.messages import tell


def announce_alerts() -> None:
    return


def report_location() -> None:
    report = Path("results/report/index.html")
    if report.exists():
        tell(f"Report: {report.absolute()}")
