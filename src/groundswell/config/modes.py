"""The `modes` section."""

from pydantic import Field

from groundswell.config.fields import Name, Section


class ModesSettings(Section):
    series: list[Name] = Field([], examples=[["up"]])
    """Series to analyse: track names, east, north or up."""
