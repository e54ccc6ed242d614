"""From Sentinel-1 SLCs to unwrapped pairs."""
