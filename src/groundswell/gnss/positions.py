"""A folder of station files."""

from groundswell.config.gnss import GnssSettings
from groundswell.gnss.station import Station


def read_stations(settings: GnssSettings) -> list[Station]:
    """Every readable station in `settings.positions`, by name."""
    raise NotImplementedError
