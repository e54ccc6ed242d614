from groundswell.fusion.results import krige_gnss
from groundswell.runner.step import step

with step(snakemake) as params:
    krige_gnss(
        dict(zip(params.dates, snakemake.input.samples, strict=True)),
        snakemake.output.kriged,
        params.grid,
        params.sites,
        params.settings,
    )
