from groundswell.report.paper import draw_figures
from groundswell.runner.step import step

with step(snakemake) as params:
    draw_figures(snakemake.input, snakemake.output.png, params.config)
