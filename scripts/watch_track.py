from groundswell.inversion.jobs.invert import Inputs, open_inversion
from groundswell.unrest.jobs.tracks import watch_track

given, rate = dict(snakemake.input.items()), params.false_alerts_per_year
track = given.get("los") or open_inversion(params.job, params.settings, Inputs(**given))
watch_track(track, params.grids, rate, snakemake.output.evidence, snakemake.threads)
