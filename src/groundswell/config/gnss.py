"""The `gnss` section."""

from pydantic import Field

from groundswell.config.fields import Location, Section, StationName


class GnssSettings(Section):
    positions: Location | None = Field(None, examples=["data/gnss"])
    """A folder of station files; formats are told by content."""
    zenith_delays: Location | None = Field(None, examples=["data/ztd"])
    """A folder or file of zenith delays; formats are told by content."""
    withhold: list[StationName] = Field([], examples=[["CRIM"]])
    """Stations used for validation only."""
