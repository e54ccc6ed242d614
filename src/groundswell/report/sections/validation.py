"""How the fusion does at stations that it was not given."""

from typing import NamedTuple

import numpy as np

from groundswell.core.figures.colours import LINES
from groundswell.report.charts import GREY, Panel, Section, Series, Table, column
from groundswell.report.results import Results


class Summary(NamedTuple):
    stations: int
    gnss_only: float  # RMS over stations, mm
    fused: float
    within_1_sigma: float


def summarise(rows: list[dict[str, str]]) -> dict[str, Summary]:
    return {
        component: Summary(
            len(own),
            float(np.sqrt(np.mean(column(own, "rmse_gnss_only") ** 2))),
            float(np.sqrt(np.mean(column(own, "rmse_fused") ** 2))),
            float(np.mean(column(own, "within_1_sigma"))),
        )
        for component, own in _by_component(rows).items()
    }


def section(results: Results) -> Section | None:
    if not results.present("validation.csv"):
        return None
    rows = results.table("validation.csv")
    if not (components := _by_component(rows)):
        return Section("validation", "Validation", ["There are too few stations to leave one out."])
    summary = [
        (name, s.stations, f"{s.gnss_only:.1f}", f"{s.fused:.1f}", f"{s.within_1_sigma:.0%}")
        for name, s in summarise(rows).items()
    ]
    columns = ("Component", "Stations", "GNSS alone (mm)", "Fused (mm)", "Within 1σ")
    return Section(
        "validation",
        "Validation",
        [
            "Each station is left out in turn and predicted from the rest. Below the diagonal, "
            "InSAR helped. If σ is right, about 68% of errors lie within it. The radar hardly sees "
            "north, so north is almost pure GNSS."
        ],
        [_panel(name, own) for name, own in components.items()],
        tables=[Table("RMS error over all stations", columns, summary)],
        files=results.present("validation.csv"),
    )


def _by_component(rows: list[dict[str, str]]) -> dict[str, list[dict[str, str]]]:
    scored = [row for row in rows if row["rmse_fused"] and row["rmse_gnss_only"]]
    groups = {c: [row for row in scored if row["component"] == c] for c in ("east", "north", "up")}
    return {component: own for component, own in groups.items() if own}


def _panel(component: str, rows: list[dict[str, str]]) -> Panel:
    top = max(column(rows, "rmse_gnss_only").max(), column(rows, "rmse_fused").max())
    series = [Series("", [0, top], [0, top], GREY, "thin")]
    for label, flag, colour in (
        ("left out in turn", "False", LINES[0]),
        ("withheld", "True", LINES[1]),
    ):
        if own := [row for row in rows if row["withheld"] == flag]:
            x, y = column(own, "rmse_gnss_only"), column(own, "rmse_fused")
            series.append(Series(label, x, y, colour, "dots", names=[r["station"] for r in own]))
    return Panel(component.title(), "RMS error, GNSS alone (mm)", "RMS error, fused (mm)", series)
