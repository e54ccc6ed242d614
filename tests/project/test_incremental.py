"""One project is taken through its life. Each change is judged by the jobs that it causes, and
the results by a fresh run's. The tests build on each other, in order.
"""

import os
import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
import rasterio
import xarray as xr
import yaml
from support import (
    assert_same_results,
    copy_inputs,
    groundswell,
    modified,
    simulated_project,
    write_config,
)

from groundswell.core import bundle
from groundswell.core.dates import stamp
from groundswell.simulate.files import write_frame, write_inputs
from groundswell.simulate.scenario import Scenario
from groundswell.simulate.volcano import Volcano

SCENARIO = Scenario(pixels=32, dates=6, connections=2, stations=5, station_faults=False)
TRUTH = Volcano(SCENARIO)
DATES = TRUTH.dates("desc")
PER_ITEM = {"prepare_geometry", "prepare_pair", "map_delay", "sample_gnss"}
PER_TRACK = {"screen_network": 1, "choose_correction": 1, "invert_network": 1}
REPORT = {"pack_maps": 1, "draw_figures": 4, "build_report": 1}
CUBES = ("results/displacement.nc", "results/msbas.nc", "results/unrest/alerts.geojson")


class Project:
    def __init__(self, folder):
        self.folder, self.waiting = folder / "volcano", folder / "waiting"
        simulated_project(self.folder, SCENARIO)
        shutil.rmtree(self.folder / "data/asc")
        write_frame(Volcano(replace(SCENARIO, dates=3)), "asc", self.folder / "data/asc")
        self.waiting.mkdir()
        for day in (DATES[2], DATES[-1]):  # these have not been acquired yet
            for pair in list(self.pairs.glob(f"*{stamp(day)}*")):
                pair.rename(self.waiting / pair.name)

    @property
    def pairs(self):
        return self.folder / "data/desc/interferograms"

    def run(self, *arguments):
        """The outcome, and the results that were there before and have been written again."""
        before = modified(self.folder)
        outcome = groundswell("run", self.folder, *arguments)
        after = modified(self.folder)
        return outcome, {name for name in before if after.get(name, before[name]) != before[name]}

    def acquire(self, day):
        pairs = list(self.waiting.glob(f"*{stamp(day)}*"))
        return [pair.rename(self.pairs / pair.name) for pair in pairs]

    def configure(self, change):
        config = yaml.safe_load((self.folder / "config/config.yaml").read_text())
        change(config)
        write_config(self.folder, config)

    def assert_as_fresh(self, scratch):
        groundswell("run", copy_inputs(self.folder, scratch), *CUBES)
        assert_same_results(self.folder, scratch)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("life"))
    project.run()
    return project


def per_item(outcome):
    return {rule: count for rule, count in outcome.jobs.items() if rule in PER_ITEM}


def per_track(outcome):
    return {rule: count for rule, count in outcome.jobs.items() if rule in PER_TRACK}


def old_products(rewritten):
    return [name for name in rewritten if name.endswith(".tif") or "/asc/los" in name]


def test_nothing_runs_when_files_are_downloaded_again_unchanged(project):
    for path in filter(Path.is_file, list((project.folder / "data").rglob("*"))):
        content = path.read_bytes()
        path.unlink()
        path.write_bytes(content)
    outcome, rewritten = project.run()
    assert not outcome.jobs
    assert not rewritten
    assert "up to date" in outcome.output


def test_nothing_runs_after_a_move_and_a_reinstall(project, tmp_path):
    project.folder = project.folder.rename(project.folder.with_name("moved elsewhere"))
    shutil.copytree(bundle.ROOT / "workflow", tmp_path / "workflow", copy_function=shutil.copyfile)
    shutil.copyfile(bundle.SNAKEFILE, tmp_path / "Snakefile")
    rules = tmp_path / "workflow/rules/pairs.smk"
    rules.write_text(rules.read_text().replace("locals()", "dict(locals())"))  # changes no result
    outcome, rewritten = project.run("--snakefile", tmp_path / "Snakefile")
    assert not outcome.jobs
    assert not rewritten

    rules = tmp_path / "workflow/rules/report.smk"
    rules.write_text(rules.read_text().replace("revision=", "revision=1000+"))
    plan = project.run("-n", "--snakefile", tmp_path / "Snakefile")[0].output
    assert "Would run 9 jobs" in plan
    assert "draw_figures" in plan


def test_a_new_last_date_with_another_extent(project):
    pairs = project.acquire(DATES[-1])
    for path in pairs[0].glob("*.tif"):
        with rasterio.open(path) as raster:
            values, profile = raster.read(1)[3:, 2:], raster.profile
        profile.update(height=values.shape[0], width=values.shape[1])
        profile["transform"] = profile["transform"] * rasterio.Affine.translation(2, 3)
        with rasterio.open(path, "w", **profile) as raster:
            raster.write(values, 1)

    plan, rewritten = project.run("-n")
    assert not rewritten
    assert len(plan.output.splitlines()) < 15
    assert f"2 prepare_pair (desc {min(pair.name for pair in pairs)}" in plan.output

    outcome, rewritten = project.run(*CUBES)
    assert per_item(outcome) == {"prepare_pair": 2, "map_delay": 1, "sample_gnss": 1}
    assert per_track(outcome) == PER_TRACK
    assert not old_products(rewritten)


def test_a_new_date_in_the_middle(project, tmp_path):
    pairs = project.acquire(DATES[2])
    with xr.open_dataset(project.folder / "results/displacement.nc") as reader:
        outcome, rewritten = project.run(*CUBES)
        assert reader.up.load().sizes["time"] == 8  # it keeps the file that it opened
    assert per_item(outcome) == {"prepare_pair": len(pairs), "map_delay": 1, "sample_gnss": 1}
    assert per_track(outcome) == PER_TRACK
    assert not old_products(rewritten)
    project.assert_as_fresh(tmp_path)


def test_gnss_gains_days_and_revises_one(project, tmp_path):
    later = Volcano(replace(SCENARIO, dates=9))
    write_inputs(later, tmp_path)
    for station in (project.folder / "data/gnss").iterdir():
        old = station.read_text().splitlines()
        new = (tmp_path / "gnss" / station.name).read_text().splitlines()
        assert len(new) > len(old)
        day = f"{DATES[4] + timedelta(1):%y%b%d}".upper()
        kept = [line for line in old if f" {day} " not in line]
        station.write_text("\n".join(kept + new[len(old) :]) + "\n")
    outcome, rewritten = project.run(*CUBES)
    assert per_item(outcome) == {"sample_gnss": 1}
    assert not per_track(outcome)
    assert outcome.jobs["fuse_tracks"] == 1
    assert not [name for name in rewritten if "/tracks/" in name]


def test_pairs_are_removed_replaced_excluded_and_corrupt(project, tmp_path):
    pairs = sorted(project.pairs.iterdir())
    removed, replaced, excluded, corrupt = pairs[1], pairs[2], pairs[5], pairs[7]
    shutil.rmtree(removed)
    (phase,) = replaced.glob("*.unw.tif")
    then = phase.stat()
    with rasterio.open(phase, "r+") as raster:
        raster.write(raster.read(1) * 1.05, 1)
    os.utime(phase, ns=(then.st_atime_ns, then.st_mtime_ns))  # as `rsync -a` would leave it
    (phase,) = corrupt.glob("*.unw.tif")
    phase.write_bytes(phase.read_bytes()[:600])
    project.configure(lambda config: config["tracks"]["desc"].update(exclude=[excluded.name]))
    own_file = project.folder / "results/tracks/desc/pairs/notes.txt"
    own_file.write_text("mine")

    outcome, rewritten = project.run()
    assert per_item(outcome) == {"prepare_pair": 2}
    assert corrupt.name in outcome.output
    assert {Path(name).stem for name in old_products(rewritten)} == {replaced.name, corrupt.name}
    table = pd.read_csv(project.folder / "results/tracks/desc/pairs.csv")
    table.index = table["first"].str.replace("-", "") + "_" + table["second"].str.replace("-", "")
    assert removed.name not in table.index
    assert not table.used[[excluded.name, corrupt.name]].any()
    for gone in (removed, excluded):
        product = f"results/tracks/desc/pairs/{gone.name}.tif"
        assert not (project.folder / product).exists()
        assert (project.folder / "work/retired" / product).exists()
    assert own_file.read_text() == "mine"
    project.assert_as_fresh(tmp_path)


@pytest.mark.parametrize(
    ("setting", "reruns", "spared"),
    [
        ({"unrest": {"false_alerts_per_year": 1}}, "detect_unrest", "fuse_tracks"),
        ({"inversion": {"tides": False}}, "2 invert_network", "screen_network"),
        ({"troposphere": {"method": "ramp"}}, "2 choose_correction", "screen_network"),
    ],
)
def test_a_setting_would_rerun_only_its_readers(project, setting, reruns, spared):
    project.configure(lambda config: config.update(setting))
    plan = project.run("-n")[0].output
    project.configure(lambda config: config.pop(*setting))
    assert reruns in plan
    assert not [rule for rule in (spared, *PER_ITEM) if rule in plan]


def test_a_fit_that_was_built_alone_reaches_the_cube(project):
    def method(*targets):
        project.run(*targets)
        with xr.open_dataset(project.folder / "results/displacement.nc") as fused:
            return fused.attrs["fusion_method"]

    project.configure(lambda config: config.update(fusion={"method": "published"}))
    assert method("results/validation.csv") == "calibrated"
    assert method("results/displacement.nc") == "published"
    project.configure(lambda config: config.pop("fusion"))
    assert method("results/displacement.nc") == "calibrated"


def test_the_fusion_method_changes(project):
    project.configure(lambda config: config.update(fusion={"method": "published"}))
    outcome, _ = project.run()
    assert outcome.jobs == {"fit_fusion": 1, "fuse_tracks": 1, "list_stations": 1, **REPORT}
    with xr.open_dataset(project.folder / "results/displacement.nc") as fused:
        assert "published" in fused.attrs["settings"]


def test_a_stage_that_loses_its_inputs_leaves_no_stale_result(project):
    project.configure(lambda config: config["gnss"].pop("positions"))
    outcome, _ = project.run()
    assert "no GNSS" in outcome.output
    assert not (project.folder / "results/displacement.nc").exists()
    assert not (project.folder / "results/stations").exists()
    assert (project.folder / "work/retired/results/displacement.nc").exists()
