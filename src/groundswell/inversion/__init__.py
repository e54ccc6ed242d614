"""From pairs to a LOS series with its σ."""
