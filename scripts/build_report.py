from groundswell.report.build import build_report
from groundswell.runner.step import step

with step(snakemake) as params:
    build_report(snakemake.input, snakemake.output.page, params.config)
