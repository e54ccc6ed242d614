# Other processors' pairs and geometry, onto each track's grid and into our conventions.

from groundswell.pairs import plan as pairs_plan


rule prepare_geometry:
    """Write a track's look vectors, heights and land mask."""
    input:
        sources=lambda w: sources(project.tracks[w.track].geometry),
    output:
        geometry="results/tracks/{track}/geometry.tif",
    log:
        "logs/prepare_geometry/{track}.log",
    wildcard_constraints:
        track=one_of(track.name for track in pairs_plan.imported(project)),
    priority: 3  # the delays wait for it
    threads: 1
    resources:
        mem_mb=cost.memory(600, bytes_per_pixel=50),
        runtime=cost.minutes(us_per_pixel=5),
    params:
        job=lambda w: tracked(project.tracks[w.track].geometry),
        revision=1,
    run:
        run_script("prepare_geometry.py", locals())


rule prepare_pair:
    """Write one unwrapped pair as millimetres toward the satellite."""
    input:
        sources=lambda w: sources(pairs_plan.pair_job(project.tracks[w.track], w.pair)),
    output:
        pair="results/tracks/{track}/pairs/{pair}.tif",
    log:
        "logs/prepare_pair/{track}/{pair}.log",
    wildcard_constraints:
        track=one_of(track.name for track in pairs_plan.unwrapped(project)),
    threads: brief
    resources:
        queued_pairs=lambda w: 1 - brief(w),
        mem_mb=cost.memory(400, bytes_per_pixel=40),
        runtime=cost.minutes(us_per_pixel=1),
    params:
        job=lambda w: pairs_plan.tracked_pair_job(project.tracks[w.track], w.pair),
        revision=1,
    run:
        run_script("prepare_pair.py", locals())
