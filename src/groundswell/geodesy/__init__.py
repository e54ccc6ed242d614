"""The ellipsoid and the tectonic plates."""
