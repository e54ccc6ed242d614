from groundswell.msbas.scene import combine_tracks
from groundswell.runner.step import step

with step(snakemake) as params:
    combine_tracks(
        dict(zip(params.tracks, snakemake.input.los, strict=True)),
        snakemake.output.msbas,
        params.settings,
        params.events,
        params.fixed_reference,
        snakemake.threads,
    )
