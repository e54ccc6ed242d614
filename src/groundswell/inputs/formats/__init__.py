"""A module for each format, which turns its producer's conventions into ours.

Each has `read(folder, settings)`, giving a `Stack`, or None if the files are not of that format.
"""

from dataclasses import replace
from pathlib import Path

from groundswell.config.tracks import TrackSettings
from groundswell.errors import InputError
from groundswell.inputs.folder import open_folder
from groundswell.inputs.formats import gamma, geotiff_pairs, geotiff_series, licsar, licsbas
from groundswell.inputs.layer import scaled
from groundswell.inputs.naming import negated
from groundswell.inputs.stack import Stack
from groundswell.messages import counted, listed

# The most distinctive names come first.
_PAIR_FORMATS = (licsar, gamma, geotiff_pairs)
_SERIES_FORMATS = (licsbas, geotiff_series)
_EXPECTED = {
    "interferograms": "LiCSAR, HyP3, GMTSAR, ARIA, ISCE2, GAMMA or ROI_PAC pairs, MintPy's "
    "ifgramStack.h5, or a pattern for GeoTIFFs with two dates in their names, like `data/*_unw.tif`",
    "timeseries": "LiCSBAS's cum.h5, MintPy's timeseries.h5, or a folder of GeoTIFFs with dates "
    "in their names",
}


def read_stack(location: Path, settings: TrackSettings) -> Stack:
    """Detect the format at `location`, and describe what is there."""
    folder = open_folder(location)
    keys = ["interferograms", "timeseries"]
    formats = [_PAIR_FORMATS, _SERIES_FORMATS]
    if settings.timeseries:
        keys, formats = keys[::-1], formats[::-1]
    for module in formats[0]:
        if stack := module.read(folder, settings):
            return _overruled(location, stack, settings)
    for module in formats[1]:
        try:
            stack = module.read(folder, settings)
        except InputError:
            continue
        if stack:
            raise InputError(
                location,
                f"holds {'a series' if stack.series else 'pairs'} ({stack.format})",
                f"Name it under `{keys[1]}`, not `{keys[0]}`.",
            )
    names = [path.name for path in folder.named]
    seen = f"{counted(len(names), 'file')}: {listed(names, 3)}" if names else "no files"
    raise InputError(
        location, f"has no {keys[0]} in a known format ({seen})", f"Name {_EXPECTED[keys[0]]}."
    )


def _overruled(location: Path, stack: Stack, settings: TrackSettings) -> Stack:
    if settings.units not in (None, stack.units):
        raise InputError(
            location,
            f"is {stack.format}, which is in {stack.units}, not {settings.units}",
            "Remove `units` from the track.",
        )
    if settings.unwrap and stack.series:
        raise InputError(location, "is a series, with no phase to unwrap", "Remove `unwrap`.")
    if settings.positive not in (None, stack.positive):
        series = stack.series
        if series:
            maps = {day: layer and scaled(layer, -1) for day, layer in series.maps.items()}
            series = replace(series, maps=maps)
        pairs = tuple(map(negated, stack.pairs))
        stack = replace(stack, pairs=pairs, series=series, positive=str(settings.positive))
    return replace(stack, wavelength=settings.wavelength or stack.wavelength)
