"""East, north and up from GNSS and InSAR: sampling, cleaning, kriging, fusion and validation."""
