from groundswell.report.paper import draw_figures

draw_figures(snakemake.input, [snakemake.output.png], params.config, params.stations)
