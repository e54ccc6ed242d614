from groundswell.fusion.results import Outputs, fuse_tracks
from groundswell.runner.step import step

with step(snakemake) as params:
    fuse_tracks(
        dict(zip(params.tracks, snakemake.input.los, strict=True)),
        dict(zip(params.dates, snakemake.input.samples, strict=True)),
        Outputs(**dict(snakemake.output.items())),
        params.sites,
        params.settings,
        snakemake.threads,
    )
