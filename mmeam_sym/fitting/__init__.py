"""Calibration of exact models to data."""
