"""Plain GeoTIFFs with two dates in their names, or in their folders' names.

Phase is taken to grow with range, and displacement to be positive toward the satellite.
"""

from dataclasses import replace
from pathlib import Path

from groundswell.config.tracks import TrackSettings
from groundswell.errors import InputError
from groundswell.inputs.companions import GEOTIFF, geometry_beside, role, stated_units, words
from groundswell.inputs.folder import Folder, matching
from groundswell.inputs.headers import Header
from groundswell.inputs.layer import first_readable, scaled
from groundswell.inputs.naming import by_pair, closest, named_dates, pair_source
from groundswell.inputs.raster import open_raster
from groundswell.inputs.stack import (
    MM_PER,
    SENTINEL1_WAVELENGTH,
    Layer,
    Stack,
    mm_per_radian,
)


def read(folder: Folder, settings: TrackSettings) -> Stack | None:
    by_role: dict[str | None, list[Path]] = {}
    for path in matching(folder.around("coherence", "coh", "cor"), GEOTIFF):
        by_role.setdefault(role(path), []).append(path)
    named = [path for path in matching(folder.named, GEOTIFF) if named_dates(path)]
    phases, is_wrapped = _phases(named, folder.picked)
    if not phases:
        return None
    example = first_readable(Layer(path, band=-1) for path in phases)
    with open_raster(example) as raster:
        tags, bands = Header(example, raster.tags.items()), raster.bands
    if bands > 2:
        raise InputError(example.path, f"has {bands} bands", "Save the phase alone in a file.")
    wavelength = tags.get("WAVELENGTH_METRES", 0.005, 1) or tags.get("WAVELENGTH", 0.005, 1)
    units = settings.units or stated_units(example)
    if not units and words(example.path) & {"disp", "displacement", "los", "deformation"}:
        raise InputError(
            example.path,
            "is named as displacement but does not state its units",
            "Give the track `units: m`, `cm`, `mm` or `rad`.",
        )
    scale = 1.0
    if units in MM_PER:
        scale = -MM_PER[units] / mm_per_radian(
            settings.wavelength or wavelength or SENTINEL1_WAVELENGTH
        )
    others = {
        name: by_pair(by_role.get(name, [])) for name in ("coherence", "components", "wrapped")
    }
    sources = []
    for pair, paths in by_pair(phases).items():
        for path in paths:
            dates = named_dates(path)
            assert dates
            cc, parts, wrapped = (closest(path, found.get(pair, [])) for found in others.values())
            layer = Layer(path, band=-1, zero_is_missing=True)
            if wrapped and named_dates(wrapped) != dates:
                wrapped = None
            sources.append(
                pair_source(
                    dates,
                    None if is_wrapped else scaled(layer, scale),
                    coherence=cc and Layer(cc, band=-1, fraction=True),
                    components=parts and Layer(parts),
                    wrapped=layer if is_wrapped else wrapped and replace(layer, path=wrapped),
                )
            )
    geometry = replace(
        geometry_beside(folder.files),
        incidence=tags.get("INCIDENCE_DEGREES", 5, 80),
        heading=tags.get("HEADING_DEGREES", -360, 360),
    )
    return Stack(
        "plain GeoTIFF",
        tuple(sources),
        wavelength=wavelength or SENTINEL1_WAVELENGTH,
        wavelength_known=bool(wavelength),
        time=tags.seconds("FIRST_TIME"),
        geometry=geometry,
        units=units or "rad",
        positive="toward" if units in MM_PER else "away",
        notes=("plain GeoTIFFs do not state their sign; if it is wrong, set `positive`",),
    )


def _phases(named: list[Path], picked: bool) -> tuple[list[Path], bool]:
    """The files that hold the phase, and whether it is wrapped."""
    for wanted in ("unwrapped", None, "wrapped"):
        if found := [path for path in named if role(path) == wanted]:
            return found, wanted == "wrapped"
    return (named if picked else []), False
