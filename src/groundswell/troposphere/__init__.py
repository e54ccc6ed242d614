"""Tropospheric delays: a map per date and source, scored on the data, and the best applied."""
