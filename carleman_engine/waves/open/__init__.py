"""Waves of one frequency in an open, uniform medium with a scatterer in it."""
