from groundswell.inputs.pair import prepare_pair
from groundswell.runner.step import step

with step(snakemake) as params:
    prepare_pair(snakemake.output.pair, params.job)
