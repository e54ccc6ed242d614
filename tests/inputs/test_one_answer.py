"""One motion, written in each format's own conventions, gives one answer."""

import numpy as np
import pytest
from inputs import producers
from inputs.reading import assert_true_to, geometry_product, pair_product, track_of
from inputs.scene import Scene

WRITERS = producers.PAIR_WRITERS + producers.SERIES_WRITERS
SCENES = {
    "descending": Scene(),
    "ascending in the south": Scene(lon=167.83, lat=-15.39, heading=-12.0),
    "across the antimeridian": Scene(lon=179.995, lat=51.95, heading=-15.0),
}


@pytest.mark.parametrize("scene", SCENES.values(), ids=SCENES)
@pytest.mark.parametrize("write", WRITERS)
def test_motion_and_look_direction(write, scene, tmp_path):
    track = track_of(write(scene, tmp_path / "data"))
    assert_true_to(scene, track, tmp_path)
    geometry = geometry_product(track, tmp_path)
    for band, value in zip(("look_east", "look_north", "look_up"), scene.look(), strict=True):
        np.testing.assert_allclose(getattr(geometry, band), value, atol=1e-5)
    assert track.ascending == (abs(scene.heading) < 90)
    assert track.time == pytest.approx(scene.time, abs=0.1)
    assert track.has_height == (write.__name__ not in ("aria", "plain_geotiffs", "dated_geotiffs"))
    if track.has_height:  # ROI_PAC's is in whole metres
        np.testing.assert_allclose(geometry.height, scene.height(track.grid.lonlat()), atol=0.51)


@pytest.mark.parametrize("write", producers.PAIR_WRITERS)
def test_coherence_and_baseline(write, tmp_path):
    scene = Scene()
    track = track_of(write(scene, tmp_path / "data"))
    assert list(track.pairs) == scene.pairs
    pair = track.pairs[-1]
    product, at = pair_product(track, pair, tmp_path), track.grid.lonlat()
    np.testing.assert_allclose(product.coherence, scene.coherence(at), atol=0.5 / 255 + 1e-6)
    assert float(product.tags["coverage"]) == pytest.approx(1 - scene.lake(at).mean(), abs=1e-5)
    if write not in (producers.plain_geotiffs, producers.licsbas_geocml):
        expected = scene.baseline(pair.second) - scene.baseline(pair.first)
        assert float(product.tags["baseline"]) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    "write", ["gmtsar", "isce2", "gamma", "gamma_geotiff", "roipac", "mintpy_stack"]
)
def test_the_wavelength_in_the_files_is_used(write, tmp_path):
    scene = Scene(wavelength=0.2360571)
    assert_true_to(scene, track_of(getattr(producers, write)(scene, tmp_path / "d")), tmp_path)


@pytest.mark.parametrize(
    ("write", "part"),
    [
        ("licsar", "interferograms"),
        ("licsar", "interferograms/*/*.geo.unw.tif"),
        ("licsar_geoc", "GEOC"),
        ("hyp3_gamma", "*/*_unw_phase.tif"),
        ("hyp3_burst_zips", "*.zip"),
        ("gmtsar", "intf_all"),
        ("isce2", "merged"),
        ("isce2", "merged/interferograms"),
        ("gamma_geotiff", "geotiffs"),
        ("mintpy_stack", "inputs"),
        ("mintpy_stack", "inputs/ifgramStack.h5"),
        ("plain_geotiffs", "."),
        ("plain_geotiffs", "ifg_{first}_{second}.tif"),
        ("mintpy_series", "."),
        ("licsbas_series", "."),
        *((write.__name__, "..") for write in WRITERS),
    ],
)
def test_a_parent_or_a_part_of_the_layout_may_be_named(write, part, tmp_path):
    root = tmp_path / "any [name] é & $(more)" / "data"
    settings = getattr(producers, write)(Scene(), root)
    key = "timeseries" if "timeseries" in settings else "interferograms"
    usual, track = track_of(settings), track_of(settings | {key: (root / part).resolve()})
    for fact in ("grid", "dates", "sources", "time", "geometry"):
        assert getattr(track, fact) == getattr(usual, fact)
    assert track.stack.baselines == usual.stack.baselines
