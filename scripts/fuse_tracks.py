from groundswell.fusion.jobs.fuse import fuse_tracks

given, output = snakemake.input, snakemake.output.displacement
fuse_tracks(given.los, given.model, output, params.grid, snakemake.threads)
