"""GAMMA pairs with their .par files: big-endian binaries, or GeoTIFFs as PyRate converts them.

The little-endian copies in LiCSBAS's GEOCml folders have the same headers.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundswell.config.tracks import TrackSettings
from groundswell.dates import Pair
from groundswell.errors import InputError
from groundswell.inputs.companions import (
    GEOTIFF,
    geometry_beside,
    role,
    sample_values,
    with_look_angles,
)
from groundswell.inputs.folder import Folder, first, matching
from groundswell.inputs.formats.licsar import read_baselines
from groundswell.inputs.georeference import GEOCODE
from groundswell.inputs.headers import Header, read_header
from groundswell.inputs.layout import gamma_placement
from groundswell.inputs.naming import (
    by_pair,
    closest,
    dates_in,
    named_dates,
    pair_baselines,
    pair_source,
)
from groundswell.inputs.stack import (
    SENTINEL1_WAVELENGTH,
    SPEED_OF_LIGHT,
    Geometry,
    Layer,
    PairSource,
    Stack,
)

_BINARY = r".*[._]unw([._](geo|eqa|utm))?"
_COHERENCE = r".*[._](cc|coh|smcc|cor)([._](geo|eqa|utm))?"
_IMAGE_PAR = r".*(slc|mli)[._]par"
_MAP_PAR = r".*(dem|seg)[._]par"


def read(folder: Folder, settings: TrackSettings) -> Stack | None:
    geotiffs = [path for path in matching(folder.named, GEOTIFF) if role(path) == "unwrapped"]
    binaries = matching(folder.named, _BINARY)
    if not by_pair(geotiffs + binaries):
        return None
    files = folder.around("headers", "geometry", "par")
    if by_pair(geotiffs):
        days = {day for pair in by_pair(geotiffs) for day in pair}
        if (image := _image_header(files, days)) is None:
            return None
        coherence = [path for path in matching(files, GEOTIFF) if role(path) == "coherence"]
        pairs = _pairs(geotiffs, coherence, Layer(Path()))
        name, geometry = "GAMMA GeoTIFF", geometry_beside(files)
        angles = [first(files, rf".*lv_{angle}.*\.tiff?") for angle in ("theta", "phi")]
        like = Layer(Path())
    else:
        image = _image_header(files, {day for pair in by_pair(binaries) for day in pair})
        header, binaries = _geocoded(folder, files, binaries)
        licsbas = header.name == "EQA.dem_par" and _little_endian(binaries[0])
        like = Layer(Path(), header=header, dtype="<f4" if licsbas else ">f4")
        pairs = _pairs(binaries, _fitting(matching(files, _COHERENCE), header), like)
        name, geometry = "LiCSBAS GEOCml" if licsbas else "GAMMA", _binary_geometry(files, like)
        angles = [
            next(iter(_fitting(matching(files, rf".*lv_{angle}"), header)), None)
            for angle in ("theta", "phi")
        ]
    image = image or read_header(None)
    geometry = replace(
        geometry,
        incidence=image.get("incidence_angle", 5, 80),
        heading=image.get("heading", -360, 360),
        left_looking=(image.get("azimuth_angle") or 90) < 0,
    )
    if angles[0] and angles[1]:
        theta, phi = replace(like, path=angles[0]), replace(like, path=angles[1])
        geometry = with_look_angles(geometry, theta, phi, bool(np.any(sample_values(theta) > 2)))
    frequency = image.get("radar_frequency", 1e8, 1e11)
    baselines = pair_baselines(pairs, read_baselines(first(files, "baselines")))
    return Stack(
        name,
        tuple(pairs),
        wavelength=SPEED_OF_LIGHT / frequency if frequency else SENTINEL1_WAVELENGTH,
        wavelength_known=bool(frequency),
        time=time_of_pass(image),
        slant_range=image.get("center_range_slc") or image.get("near_range_slc"),
        baselines=baselines or _baselines(files, image),
        geometry=geometry,
    )


def time_of_pass(image: Header) -> float | None:
    """Some headers have it only as the last three numbers of `date`."""
    if "center_time" in image or len(numbers := image.numbers("date")) < 6:
        return image.seconds("center_time")
    return (3600 * numbers[3] + 60 * numbers[4] + numbers[5]) % 86400


def _pairs(phases: list[Path], coherence: list[Path], like: Layer) -> list[PairSource]:
    coherence_of = by_pair(coherence)
    sources = []
    for pair, paths in by_pair(phases).items():
        for path in paths:
            dates, cc = named_dates(path), closest(path, coherence_of.get(pair, []))
            assert dates
            quality = cc and replace(like, path=cc, fraction=True)
            if quality and like.header and _size(quality.path) * 4 == _size(path):
                quality = replace(quality, dtype="u1")
            phase = replace(like, path=path, zero_is_missing=True)
            sources.append(pair_source(dates, phase, coherence=quality))
    return sources


def _image_header(files: list[Path], days: set[object]) -> Header | None:
    """That of the earliest date, or else one without a date in its name."""
    headers = matching(files, _IMAGE_PAR)
    dated = [path for path in headers if days & set(dates_in(path.name))]
    found = sorted(dated, key=lambda path: dates_in(path.name))
    found += [path for path in headers if not dates_in(path.name)]
    return read_header(found[0]) if found else None


def _geocoded(folder: Folder, files: list[Path], binaries: list[Path]) -> tuple[Path, list[Path]]:
    """The map header that most binaries fit, and the binaries less those in radar coordinates."""
    headers = matching(files, _MAP_PAR) or matching(folder.around("."), _MAP_PAR)
    if not headers:
        raise InputError(
            binaries[0],
            "has no `dem.par` or `.rsc` header, so it is in radar coordinates or has lost it",
            f"Put the header beside it, if it is geocoded. If not: {GEOCODE}",
        )
    header = max(headers, key=lambda header: len(_fitting(binaries, header)))
    fitting = _fitting(binaries, header)
    have = by_pair(fitting)
    # A pair with no file that fits is kept, to be reported as unusable.
    misfits = [paths[0] for pair, paths in by_pair(binaries).items() if pair not in have]
    return header, fitting + misfits


def _fitting(paths: list[Path], header: Path) -> list[Path]:
    """Those with one, two or four bytes for each pixel of the map."""
    pixels = gamma_placement(read_header(header)).grid.size
    return [path for path in paths if _size(path) in (pixels, 2 * pixels, 4 * pixels)]


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return -1


def _little_endian(path: Path) -> bool:
    """Floats read in the wrong byte order have absurd exponents."""
    size = _size(path) // 4
    if size <= 0:
        return False
    words = np.memmap(path, "<u4", "r", shape=size)[:: max(1, size // 5000)]

    def sane(values: np.ndarray) -> int:
        exponent = (values >> 23) & 0xFF
        return int(np.count_nonzero((exponent > 107) & (exponent < 140)))

    return sane(words) > sane(words.byteswap())


def _binary_geometry(files: list[Path], like: Layer) -> Geometry:
    assert like.header
    pixels = gamma_placement(read_header(like.header)).grid.size
    look = [first(files, rf"{axis}\.geo") for axis in "ENU"]
    heights = _fitting(matching(files, r"(.*[._])?(dem|hgt|dem_seg)"), like.header)
    height = None
    if heights:
        dtype = ">i2" if _size(heights[0]) == 2 * pixels else like.dtype
        height = replace(like, path=heights[0], dtype=dtype, zero_is_missing=True)
    vectors = tuple(replace(like, path=path) for path in look if path)
    return Geometry(look=vectors if len(vectors) == 3 else (), height=height)


def _baselines(files: list[Path], image: Header) -> dict[Pair, float]:
    """From the cross-track and normal components: C cos(look) - N sin(look)."""
    incidence = image.get("incidence_angle", 5, 80)
    if incidence is None:
        return {}
    earth = image.get("earth_radius_below_sensor") or 6.371e6
    orbit = image.get("sar_to_earth_center") or 7.07e6
    look = math.asin(max(0, min(1, earth / orbit * math.sin(math.radians(incidence)))))
    baselines = {}
    for pair, (path, *_) in by_pair(matching(files, r".*[._]base([._]par)?")).items():
        header = read_header(path)
        vectors = (header.numbers(f"{kind}_baseline(TCN)") for kind in ("precision", "initial"))
        if vector := next((v for v in vectors if len(v) == 3 and any(v)), None):
            metres = vector[1] * math.cos(look) - vector[2] * math.sin(look)
            baselines[pair] = round(metres if named_dates(path) == pair else -metres)
    return baselines
