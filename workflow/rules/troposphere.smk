rule choose_correction:
    """Score every source of delays on the track's own data, and settle which is applied."""
    input:
        preview="work/tracks/{track}/preview.nc",
    output:
        scores=update("results/tracks/{track}/troposphere.csv"),
        correction=update("work/tracks/{track}/correction.nc"),
    log:
        "logs/choose_correction/{track}.log",
    threads: 1
    resources:
        mem_mb=cost.memory(800),
        runtime=cost.minutes(us_per_value=0.05),
    params:
        revision=1,
    script:
        "../../scripts/choose_correction.py"
