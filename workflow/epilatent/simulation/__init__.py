"""Simulated studies: data sets, study planning and calibration."""
