# Alerts, and the published detectors beside them.

from groundswell.core import names
from groundswell.core.version import __version__
from groundswell.inversion import plan as inversion_plan
from groundswell.unrest import plan as unrest_plan


rule watch_track:
    """Follow one track from date to date, and keep its evidence of unrest."""
    input:
        unpack(lambda w: unrest_plan.watched_files(project, w.track)),
    output:
        evidence="work/tracks/{track}/unrest.npz",
    log:
        "logs/watch_track/{track}.log",
    priority: 2
    threads: 1  # a second only helps to read
    resources:
        mem_mb=cost.memory(1000),
        runtime=cost.minutes(seconds=120, us_per_value=0.03),
    params:
        grids=tracked(unrest_plan.grids(project)),
        false_alerts_per_year=tracked(settings.unrest.false_alerts_per_year),
        job=lambda w: tracked(inversion_plan.invert_job(project, w.track)),
        settings=tracked(settings.inversion),
        revision=2,
    run:
        run_script("watch_track.py", locals(), threads=min(usable_threads(wildcards), 2))


rule watch_surface:
    """Look for a lasting loss of coherence in one track."""
    input:
        pairs=lambda w: unrest_plan.shortest_files(project, w.track),
        geometry="results/tracks/{track}/geometry.tif",
    output:
        changes="work/tracks/{track}/surface.json",
    log:
        "logs/watch_surface/{track}.log",
    priority: 2
    threads: 1
    resources:
        mem_mb=cost.memory(1000),
        runtime=cost.minutes(seconds=60),
    params:
        track=lambda w: w.track,
        pairs=lambda w: tracked(unrest_plan.shortest_pairs(project, w.track)),
        revision=1,
    run:
        run_script("watch_surface.py", locals())


rule watch_stations:
    """Follow the GNSS network from day to day, and keep its evidence of unrest."""
    input:
        sources=sources(unrest_plan.stations(project)),
    output:
        network=unrest_plan.NETWORK,
    log:
        "logs/watch_stations.log",
    priority: 2
    threads: 1
    resources:
        mem_mb=cost.memory(1500),
        runtime=cost.minutes(seconds=60),
    params:
        stations=tracked(unrest_plan.stations(project)),
        grids=tracked(unrest_plan.grids(project)),
        region=tracked(settings.region),
        version=__version__,  # no other can be trusted to read the file
        revision=1,
    run:
        run_script("watch_stations.py", locals())


rule detect_unrest:
    """Join the tracks' evidence with daily GNSS, and group what departs into alerts."""
    input:
        network=unrest_plan.NETWORK if unrest_plan.stations(project) else [],
        evidence=unrest_plan.evidence_files(project),
        surfaces=unrest_plan.surface_files(project),
    output:
        alerts=built(unrest_plan.ALERTS),
        ongoing=built(unrest_plan.ONGOING),
        series=built(unrest_plan.SERIES),
        coverage=built(unrest_plan.COVERAGE),
        status=built(unrest_plan.STATUS),
    log:
        "logs/detect_unrest.log",
    priority: 2  # an alert should not wait for the fusion
    threads: 1
    resources:
        mem_mb=cost.memory(1500),
        runtime=cost.minutes(seconds=120),
    params:
        tracks=tracked(list(project.tracks)),
        grids=tracked(unrest_plan.grids(project)),
        with_stations=bool(unrest_plan.stations(project)),
        false_alerts_per_year=tracked(settings.unrest.false_alerts_per_year),
        points=tracked(settings.points),
        revision=2,
    run:
        run_script("detect_unrest.py", locals())


rule map_scores:
    """Maps of the InSAR score and of the published detectors, for each date."""
    input:
        evidence=unrest_plan.evidence_files(project),
    output:
        scores=built(unrest_plan.SCORES),
        cusum=[built(path) for path in unrest_plan.cusum_files(project)],
    log:
        "logs/map_scores.log",
    threads: 1
    resources:
        mem_mb=cost.memory(1000),
        runtime=cost.minutes(seconds=60),
    params:
        tracks=tracked(list(project.tracks)),
        grids=tracked(unrest_plan.grids(project)),
        false_alerts_per_year=tracked(settings.unrest.false_alerts_per_year),
        revision=1,
    run:
        run_script("map_scores.py", locals())


rule tabulate_cusum:
    """The published detectors at the user's points and at each alert."""
    input:
        los=names.los_files(project),
        alerts=unrest_plan.ALERTS,
    output:
        table=built(unrest_plan.CUSUM),
    log:
        "logs/tabulate_cusum.log",
    threads: 1
    resources:
        mem_mb=cost.memory(500),
        runtime=cost.minutes(),
    params:
        tracks=tracked(list(project.tracks)),
        places=tracked(unrest_plan.places(project)),
        revision=1,
    run:
        run_script("tabulate_cusum.py", locals())


rule evaluate_unrest:
    """Score the published detectors against the period of unrest that the user gives."""
    input:
        los=names.los_files(project),
        raw=unrest_plan.preview_files(project),
        alerts=unrest_plan.ALERTS,
        scores=unrest_plan.SCORES,
    output:
        roc=built(unrest_plan.ROC),
        areas=built(unrest_plan.EVALUATION),
    log:
        "logs/evaluate_unrest.log",
    threads: 1
    resources:
        mem_mb=cost.memory(500),
        runtime=cost.minutes(),
    params:
        tracks=tracked(list(project.tracks)),
        period=tracked(settings.unrest.period),
        point=tracked(settings.unrest.point),
        revision=1,
    run:
        run_script("evaluate_unrest.py", locals())
