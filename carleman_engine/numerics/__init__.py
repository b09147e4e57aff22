"""Grids and interpolation, with no physics."""
