from groundswell.unrest.jobs.monitor import watch_stations

watch_stations(params.stations, params.grids, params.region, snakemake.output.network)
