from groundswell.unrest.jobs.monitor import Inputs, Outputs, monitor_scene

given, out = snakemake.input, snakemake.output
evidence = dict(zip(params.tracks, given.evidence, strict=True))
monitor_scene(
    Inputs(evidence, params.grids, given.surfaces, given.network),
    Outputs(out.alerts, out.ongoing, out.series, out.coverage, out.status),
    params.false_alerts_per_year,
    params.points,
)
