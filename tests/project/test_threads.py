"""A scene large enough for threads, preloaded workers and jobs that overlap."""

import numpy as np
from support import copy_inputs, cubes_in, groundswell, simulated_project

from groundswell.core.storage.cube import open_cube
from groundswell.simulate.scenario import Scenario
from groundswell.unrest.insar.cells import common_grid, on_cells
from groundswell.unrest.jobs.tracks import read_cells


def test_results_do_not_depend_on_the_number_of_cores(tmp_path):
    scenario = Scenario(pixels=440, dates=16, tracks=("desc",), stations=8)
    simulated_project(two := tmp_path / "two", scenario, troposphere={"method": "gnss+ramp"})
    one = copy_inputs(two, tmp_path / "one")
    for folder, cores in ((one, 1), (two, 2)):
        wanted = "results/displacement.nc", "results/unrest/status.json"
        groundswell("run", folder, *wanted, "--cores", cores)
    groundswell("run", two, "results/elastic.nc", "--cores", 2, "-n")
    assert "threads: 2" in (two / "logs/dry-run.log").read_text()
    serial, parallel = cubes_in(one), cubes_in(two)
    for key in serial:
        np.testing.assert_allclose(parallel[key], serial[key], 1e-4, 0.01, err_msg=str(key))
    assert groundswell("run", two, "--dag").output.count("fuse_tracks") > 0

    # The detector inverts its own cells, with the corrections that the pixels get.
    with open_cube(two / "results/tracks/desc/los.nc") as cube:
        variables = {name: cube[name] for name in cube.rasters()}
        pixels = on_cells(variables, cube.dates, cube.grid, common_grid([cube.grid])).los
    apart = abs(read_cells(two / "work/tracks/desc/unrest.npz", "los") - pixels)
    assert np.nanmedian(apart[1:]) < 0.02 * np.nanstd(np.diff(pixels, axis=0))
