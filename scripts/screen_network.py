from groundswell.inversion.screen import screen_track
from groundswell.runner.step import step

with step(snakemake) as params:
    screen_track(params.job, snakemake.input.pairs, snakemake.input.geometry, **snakemake.output)
