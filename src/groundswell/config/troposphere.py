"""The `troposphere` section."""

from pydantic import Field

from groundswell.config.fields import Location, Section


class TroposphereSettings(Section):
    method: str = "auto"
    """The best of none, gnss, era5 and gacos; or one by name, or a chain such as gacos+ramp."""
    era5: Location | None = Field(None, examples=["data/era5"])
    """A folder of ERA5 pressure-level files."""
