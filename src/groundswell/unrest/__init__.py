"""Unrest: the detectors of Albino et al. (2020), and a calibrated one for whole scenes."""
