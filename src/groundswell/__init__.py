"""East, north and up time series of volcano deformation from InSAR and GNSS."""

from groundswell.errors import InputError
from groundswell.version import __version__

__all__ = ["InputError", "__version__"]
