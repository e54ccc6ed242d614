from groundswell.fusion.results import krige_gnss
from groundswell.runner.step import step

with step(snakemake) as params:
    krige_gnss(
        snakemake.input.samples,
        snakemake.output.kriged,
        params.grid,
        params.dates,
        params.sites,
        params.settings,
    )
