"""The `inversion` section."""

from typing import Literal

from groundswell.config.fields import Section


class InversionSettings(Section):
    method: Literal["nsbas", "sbas"] = "nsbas"
    """How a gap in a pixel's network is bridged: by its own trend, or with no motion."""
    weights: Literal["coherence", "none"] = "coherence"
    """How pairs are weighted."""
    repair_unwrapping: bool = True
    """Repair whole-cycle errors that loop closure reveals."""
    tides: bool = True
    """Remove solid-earth tides; skipped where the time of the pass is unknown."""
