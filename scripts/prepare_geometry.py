from groundswell.inputs.geometry import write_geometry
from groundswell.runner.step import step

with step(snakemake) as params:
    write_geometry(snakemake.output.geometry, params.job)
