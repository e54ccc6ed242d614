"""Raw SLCs of a known uplift, simulated on the real Morocco annotations and DEM.

Nothing here comes from Groundswell. eos-sar reads the annotations, projects point scatterers and
gives their Doppler history; PROJ applies the geoid. The one convention of our own, that an echo's
phase is -4 pi R / wavelength, is checked against eos-sar in test_geocode.py.
"""

import re
import shutil
import warnings
from datetime import UTC, date, datetime, timedelta
from functools import cache

import numpy as np
import pyproj
import rasterio
from eos.products.sentinel1 import doppler_info, metadata, proj_model
from eos.sar.orbit import Orbit
from rasterio.windows import Window
from scipy.ndimage import map_coordinates

LIGHT = 299_792_458.0
# Where the first two bursts of IW1 meet each other, and the first of IW2.
REGION = (-8.825, 31.675, -8.765, 31.72)
SOURCE = (-8.795, 31.695)
REFERENCE = (-8.769, 31.717)
BANDS = {"IW1": (327, 56.5e6), "IW2": (313, 48.3e6)}  # Hz, in azimuth and in range
REACH = 4  # pixels of the impulse response on each side


def uplift(lon, lat):
    """A bell of height 1 and radius 1.2 km."""
    east, north = (lon - SOURCE[0]) * 94.8, (lat - SOURCE[1]) * 110.9
    return np.exp(-(east**2 + north**2) / 1.2**2)


def dem_path(real_data):
    return next((real_data / "sentinel1/morocco-pair/dem").glob("*iw1*"))


def geoid_path(real_data):
    return real_data / "sentinel1/geoid/egm96_15.gtx"


def real_safes(real_data):
    return sorted((real_data / "sentinel1/morocco-pair").glob("*.SAFE"))


def ellipsoidal_height(real_data, lon, lat):
    with rasterio.open(dem_path(real_data)) as dem:
        t, heights = dem.transform, dem.read(1).astype(float)
    above_sea = map_coordinates(heights, [(lat - t.f) / t.e - 0.5, (lon - t.c) / t.a - 0.5])
    shift = f'+proj=vgridshift +grids="{geoid_path(real_data)}" +multiplier=1'
    return pyproj.Transformer.from_pipeline(shift).transform(lon, lat, above_sea)[2]


def eos_burst(safe, swath, index):
    """eos-sar's metadata, orbit and sensor model of one burst."""
    annotation = next(safe.glob(f"annotation/*{swath.lower()}*"))
    meta = _eos_bursts(annotation)[index]
    orbit = Orbit(meta.state_vectors)
    return meta, orbit, proj_model.burst_model_from_burst_meta(meta, orbit)


@cache
def _eos_bursts(annotation):
    return metadata.extract_bursts_metadata(annotation.read_text(), [0, 1])


class Ground:
    """Scatterers, about one to each resolution cell."""

    def __init__(self, real_data, count=250_000):
        self.random = np.random.default_rng(8)
        west, south, east, north = REGION
        self.lon = self.random.uniform(west - 0.001, east + 0.001, count)
        self.lat = self.random.uniform(south - 0.001, north + 0.001, count)
        self.height = ellipsoidal_height(real_data, self.lon, self.lat)
        self.lasting = self._speckle()

    def write_safe(self, template, folder, uplift_mm, later=0, clock_error=0.0, coherence=0.85):
        """Image the ground as `template` would, `later` by some days, with its lines late by
        `clock_error` seconds."""
        safe = copy_metadata(template, folder, later)
        echo = np.sqrt(coherence) * self.lasting + np.sqrt(1 - coherence) * self._speckle()
        height = self.height + uplift_mm / 1000 * uplift(self.lon, self.lat)
        _, orbit, model = eos_burst(safe, "IW1", 0)
        time, slant_range, _ = model.projection(self.lon, self.lat, height, as_azt_rng=True)
        for swath in BANDS:
            bursts = [eos_burst(safe, swath, index)[0] for index in (0, 1)]
            stem = next(safe.glob(f"annotation/*{swath.lower()}*")).stem
            with sparse_image(safe / "measurement" / f"{stem}.tiff", bursts[0]) as image:
                for index, meta in enumerate(bursts):
                    # Times since 1970 are too coarse to take the clock error first.
                    since_start = time - meta.burst_times[0] + clock_error
                    _paint(image, index, meta, orbit, since_start, slant_range, echo)
        return safe

    def _speckle(self):
        return self.random.normal(scale=100, size=(len(self.lon), 2)) @ [1, 1j]


def copy_metadata(template, folder, later=0):
    """The product without its pixels, moved on by whole repeat cycles."""
    day, orbit = re.search(r"_(\d{8})T\d{6}_(\d{6})_", template.name).groups()
    old = date.fromisoformat(day)
    new = old + timedelta(days=later)

    def moved(text):
        text = text.replace(f"{old}T", f"{new}T").replace(day, f"{new:%Y%m%d}")
        return re.sub(
            rf"(?<=[_>-])(0?){int(orbit)}(?=[_<-])", rf"\g<1>{int(orbit) + later // 12 * 175}", text
        )

    safe = folder / moved(template.name)
    for part in ("annotation", "measurement"):
        (safe / part).mkdir(parents=True)
    for file in (template / "manifest.safe", *template.glob("annotation/*.xml")):
        (safe / moved(str(file.relative_to(template)))).write_text(moved(file.read_text()))
    return safe


def sparse_image(path, meta):
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        return rasterio.open(
            path,
            "w",
            driver="GTiff",
            height=9 * meta.lines_per_burst,
            width=meta.samples_per_burst,
            count=1,
            dtype="complex_int16",
            tiled=True,
            sparse_ok=True,
        )


def zip_safe(safe):
    archive = shutil.make_archive(safe.with_suffix(""), "zip", safe.parent, safe.name)
    shutil.rmtree(safe)
    return safe.with_name(archive.rpartition("/")[2])


def write_orbit(safe, folder, kind, offset=(0, 0, 0)):
    """The annotation's state vectors, displaced by `offset`, as a "POE" or "RES" orbit file."""
    vectors = eos_burst(safe, "IW1", 0)[0].state_vectors
    times = [datetime.fromtimestamp(vector.time, UTC) for vector in vectors]
    records = "".join(
        f"<OSV><UTC>UTC={time:%Y-%m-%dT%H:%M:%S.%f}</UTC>"
        + "".join(f"<{a}>{x}</{a}>" for a, x in zip("XYZ", np.add(v.position, offset), strict=True))
        + "</OSV>"
        for time, v in zip(times, vectors, strict=True)
    )
    first, last = (f"{time:%Y%m%dT%H%M%S}" for time in (times[0], times[-1]))
    path = folder / f"S1A_OPER_AUX_{kind}ORB_OPOD_{last}_V{first}_{last}.EOF"
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(f"<Earth_Explorer_File>{records}</Earth_Explorer_File>")
    return path


def _paint(image, index, meta, orbit, since_start, slant_range, echo):
    """Add up the scatterers' impulse responses, each at its own Doppler frequency."""
    line = since_start * meta.azimuth_frequency
    sample = (2 * slant_range / LIGHT - meta.slant_range_time) * meta.range_frequency
    seen = (line > REACH) & (line < meta.lines_per_burst - REACH - 1)
    seen &= (sample > REACH) & (sample < meta.samples_per_burst - REACH - 1)
    if not seen.any():
        return
    line, sample, slant_range = line[seen], sample[seen], slant_range[seen]
    _, rate, centroid, steered = doppler_info.doppler_from_meta(meta, orbit).get_doppler_quantities(
        meta.burst_times[0] + since_start[seen], 2 * slant_range / LIGHT
    )
    taps = np.arange(1 - REACH, 1 + REACH)[:, None]
    lines, samples = line.astype(int) + taps, sample.astype(int) + taps
    lag = (lines - line) / meta.azimuth_frequency
    azimuth_band, range_band = BANDS[meta.swath]
    along = np.sinc(azimuth_band * lag) * np.cos(np.pi * (lines - line) / (2 * REACH))
    along = along * np.exp(1j * np.pi * (2 * (centroid + steered) * lag + rate * lag**2))
    along *= echo[seen] * np.exp(-4j * np.pi * slant_range / meta.wave_length)
    across = np.sinc(range_band / meta.range_frequency * (samples - sample))
    across *= np.cos(np.pi * (samples - sample) / (2 * REACH))

    top, left = lines.min(), samples.min()
    pixels = np.zeros((lines.max() - top + 1, samples.max() - left + 1), dtype=complex)
    for rows, response in zip(lines - top, along, strict=True):
        where = rows * pixels.shape[1] + samples - left
        np.add.at(pixels.reshape(-1), where.ravel(), (response * across).ravel())
    window = Window(left, index * meta.lines_per_burst + top, *pixels.shape[::-1])
    image.write(pixels.round().astype("complex64"), 1, window=window)
