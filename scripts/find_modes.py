from groundswell.modes.scene import analyse_scene
from groundswell.runner.step import step

with step(snakemake) as params:
    analyse_scene(snakemake.input.cube, params.source, snakemake.output.modes, params.settings)
