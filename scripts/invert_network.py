from groundswell.inversion.jobs.invert import Inputs, invert_track

given = Inputs(**snakemake.input)
invert_track(params.job, params.settings, given, snakemake.output.los, snakemake.threads)
