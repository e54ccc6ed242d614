# From each track's pairs, or its series made elsewhere, to a corrected LOS series.

from groundswell.inversion import plan as inversion_plan
from groundswell.core import names


rule screen_network:
    """Repair unwrapping errors, drop bad pairs, settle the reference and preview the series."""
    input:
        sources=lambda w: sources(project.tracks[w.track].stack.series),
        pairs=lambda w: names.pair_files(project.tracks[w.track]),
        geometry="results/tracks/{track}/geometry.tif",
    output:
        table=built("results/tracks/{track}/pairs.csv"),
        network="work/tracks/{track}/network.npz",
        preview="work/tracks/{track}/preview.nc",
    log:
        "logs/screen_network/{track}.log",
    priority: 3  # all else waits for the last track
    threads: all_but_one
    resources:
        mem_mb=cost.memory(1200, bytes_per_pixel=30),
        runtime=cost.minutes(seconds=60, us_per_value=0.3),
    params:
        job=lambda w: tracked(inversion_plan.screen_job(project, w.track)),
        revision=2,
    run:
        run_script("screen_network.py", locals(), threads=usable_threads(wildcards))


rule invert_network:
    """Solve each pixel's network, remove delays, tides and DEM error, and estimate sigma."""
    input:
        unpack(lambda w: inversion_plan.invert_inputs(project, w.track)),
    output:
        los=built("results/tracks/{track}/los.nc"),
    log:
        "logs/invert_network/{track}.log",
    priority: 1
    threads: all_but_one
    resources:
        mem_mb=cost.memory(1200),
        runtime=cost.minutes(seconds=30, us_per_value=0.2),
    params:
        job=lambda w: tracked(inversion_plan.invert_job(project, w.track)),
        settings=tracked(settings.inversion),
        revision=2,
    run:
        run_script("invert_network.py", locals(), threads=usable_threads(wildcards), yielding=True)
