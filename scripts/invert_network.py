from groundswell.inversion.track import invert_track
from groundswell.runner.step import step

with step(snakemake) as params:
    invert_track(
        params.job,
        params.settings,
        **snakemake.input,
        los=snakemake.output.los,
        threads=snakemake.threads,
    )
