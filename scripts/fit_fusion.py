from groundswell.fusion.jobs.fuse import Outputs, fit_fusion

fit_fusion(
    dict(zip(params.tracks, snakemake.input.los, strict=True)),
    dict(zip(params.dates, snakemake.input.samples, strict=True)),
    Outputs(**dict(snakemake.output.items())),
    params.grid,
    params.sites,
    params.settings,
    snakemake.threads,
)
