"""GNSS, InSAR and the fused series at each station, as in Corsa et al. (2022), figures 8 to 11."""

import numpy as np

from groundswell.core.figures.colours import LINES
from groundswell.report.charts import BLACK, GREY, Kind, Panel, Section, Series, Table, column, days
from groundswell.report.results import Results

_MOST_DATES = 30_000  # over all stations that the page plots
_LISTED = ("station", "status", "lon", "lat", "first_day", "last_day", "reason")


def section(results: Results) -> Section | None:
    if not results.present("stations.csv"):
        return None
    listing = results.table("stations.csv")
    names = [r["station"] for r in listing if results.present(f"stations/{r['station']}.csv")]
    withheld = {row["station"] for row in listing if row["status"] == "withheld"}
    inside = {row["station"] for row in listing if row["inside"] == "True"}
    tables = {name: results.table(f"stations/{name}.csv") for name in names}
    names.sort(key=lambda name: (name not in inside, -_activity(tables[name])))
    dates = max(map(len, tables.values()), default=1)
    plotted = names[: max(1, _MOST_DATES // dates)]
    text = "Measured positions, InSAR and the fused series at each station, the most active first."
    if len(plotted) < len(names):
        text += f" The other {len(names) - len(plotted)} are in results/stations/."
    return Section(
        "stations",
        "Stations",
        [text],
        menu={
            name + " (withheld)" * (name in withheld): _panels(tables[name], list(results.tracks))
            for name in plotted
        },
        tables=[
            Table(
                "All stations, and why any was dropped",
                [name.replace("_", " ").capitalize() for name in _LISTED],
                [[row[name] for name in _LISTED] for row in listing],
            )
        ],
        files=results.present("stations.csv"),
    )


def _activity(rows: list[dict[str, str]]) -> float:
    up = column(rows, "gnss_up")
    return float(np.ptp(up[np.isfinite(up)])) if np.isfinite(up).any() else 0.0


def _panels(rows: list[dict[str, str]], tracks: list[str]) -> list[Panel]:
    def series(label: str, name: str, colour: str, kind: Kind, sigma: bool = False) -> Series:
        known = np.isfinite(column(rows, name))
        spread = column(rows, f"{name}_sigma")[known] if sigma else None
        return Series(label, days(rows)[known], column(rows, name)[known], colour, kind, spread)

    panels = []
    for name in ("east", "north", "up"):
        drawn = [
            series("fused ±1σ", f"fused_{name}", LINES[0], "line", sigma=True),
            series("GNSS", f"gnss_{name}", BLACK, "dots"),
        ]
        panels.append(Panel(name.title(), "", f"{name.title()} (mm)", drawn))
    for track in tracks:
        drawn = [
            series("InSAR", f"insar_{track}", GREY, "dots"),
            series("tied to GNSS", f"tied_{track}", LINES[1], "dots"),
            series("GNSS", f"gnss_los_{track}", BLACK, "thin"),
        ]
        if np.size(drawn[0].y):
            panels.append(Panel(f"LOS {track}", "", "Toward the satellite (mm)", drawn))
    return panels
