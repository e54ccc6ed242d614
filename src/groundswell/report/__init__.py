"""The report: one page, the figures beside it, and a server for full resolution."""
