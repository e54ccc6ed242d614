from groundswell.runner.step import step
from groundswell.troposphere.track import choose_correction

with step(snakemake):
    choose_correction(snakemake.input.preview, snakemake.output.scores, snakemake.output.correction)
