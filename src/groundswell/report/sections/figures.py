"""What InSAR adds to GNSS, and links to the figures for papers."""

from groundswell.report.charts import Section
from groundswell.report.sources import Sources


def section(sources: Sources) -> Section:
    name, caption = "summary", "The last date"
    if sources.fused:
        name, caption = "comparison", "InSAR, kriged GNSS and their fusion on the last date"
    return Section(
        "figures",
        "Figures",
        pictures=dict.fromkeys(sources.present(f"report/figures/{name}.png"), caption),
        files=sorted(path for path in sources.files if path.parent.match("report/figures")),
    )
