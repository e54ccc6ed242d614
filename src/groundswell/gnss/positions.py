"""A folder of station files."""

import numpy as np

from groundswell.config.gnss import GnssSettings
from groundswell.delimited.moments import MJD_EPOCH
from groundswell.errors import InputError
from groundswell.gnss.station import Station
from groundswell.messages import log
from groundswell.text import read_text


def read_stations(settings: GnssSettings) -> list[Station]:
    """Every readable station in `settings.positions`, by name."""
    folder = settings.positions
    if folder is None or not folder.is_dir():
        raise InputError(str(folder), "does not exist", "Correct `gnss.positions`.")
    stations = []
    for path in sorted(folder.glob("*.tenv3")):
        try:
            lines = read_text(path).splitlines()[1:]
            name = lines[0].split()[0].upper()
            rows = np.loadtxt(lines, usecols=(3, 6, *range(7, 13), 14, 15, 16, 20, 21, 22), ndmin=2)
        except (ValueError, IndexError, InputError):
            log.warning("%s is not a tenv3 file, and is skipped.", path)
            continue
        rows = rows[rows[:, 1] == rows[0, 1]]
        position = 1000 * (rows[:, 2:8:2] - rows[0, 2:8:2] + rows[:, 3:8:2])
        lat, lon, height = rows[0, 11:].tolist()
        days = MJD_EPOCH + rows[:, 0].astype(int)
        lon = (lon + 180) % 360 - 180
        stations.append(Station(name, lon, lat, height, days, position, 1000 * rows[:, 8:11]))
    return stations
