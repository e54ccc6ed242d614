from groundswell.fusion.samples import write_samples
from groundswell.runner.step import step

with step(snakemake) as params:
    write_samples(snakemake.output.samples, params.windows)
