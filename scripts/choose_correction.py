from groundswell.runner.step import step
from groundswell.troposphere.track import choose_correction

with step(snakemake) as params:
    choose_correction(params.job, snakemake.input, snakemake.output)
