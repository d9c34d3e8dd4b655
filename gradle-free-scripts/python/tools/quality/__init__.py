"""Calibration, and the damage that quantization does to a model."""
