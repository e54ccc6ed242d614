from pathlib import Path

from groundswell.modes.figures import draw_modes
from groundswell.runner.step import step

with step(snakemake):
    files = snakemake.input
    draw_modes(files.modes, files.correlations, files.spectra, Path(snakemake.output.png[0]).parent)
