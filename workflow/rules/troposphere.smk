# Tropospheric delays: a map per date and source, then the choice among them.

from groundswell.troposphere.settings import SOURCES
from groundswell.troposphere import plan as troposphere_plan


rule map_delay:
    """Write one date's slant delay from one source."""
    input:
        sources=lambda w: sources(
            troposphere_plan.delay_job(project, w.track, w.source, w.date),
            settings.gnss.zenith_delays if w.source == "gnss" else None,
        ),
        geometry="results/tracks/{track}/geometry.tif",
        base=lambda w: troposphere_plan.base_files(project, w.track, w.source, w.date),
    output:
        delay="results/tracks/{track}/delays/{source}/{date}.tif",
    log:
        "logs/map_delay/{track}/{source}_{date}.log",
    wildcard_constraints:
        source=one_of(SOURCES),
    threads: brief
    resources:
        queued_dates=lambda w: 1 - brief(w),
        mem_mb=cost.memory(500, bytes_per_pixel=30),
        runtime=cost.minutes(us_per_pixel=1),
    params:
        job=lambda w: tracked(troposphere_plan.delay_job(project, w.track, w.source, w.date)),
        revision=1,
    run:
        run_script("map_delay.py", locals())


rule choose_correction:
    """Score every correction on the track's own data, and settle which is applied."""
    input:
        preview="work/tracks/{track}/preview.nc",
        geometry="results/tracks/{track}/geometry.tif",
        pairs="results/tracks/{track}/pairs.csv",
        delays=lambda w: troposphere_plan.delay_files(project, w.track),
    output:
        scores=built("results/tracks/{track}/troposphere.csv"),
        dates=built("results/tracks/{track}/delays.csv"),
        stations=built("results/tracks/{track}/zenith_delays.csv"),
        correction="work/tracks/{track}/correction.nc",
    log:
        "logs/choose_correction/{track}.log",
    priority: 3
    threads: 1
    resources:
        mem_mb=cost.memory(800, bytes_per_pixel=15),
        runtime=cost.minutes(seconds=30, us_per_value=0.01),
    params:
        job=lambda w: tracked(troposphere_plan.choice_job(project, w.track)),
        delays=lambda w: tracked(troposphere_plan.delay_files(project, w.track)),
        revision=1,
    run:
        run_script("choose_correction.py", locals())
