"""Synthetic measurements, made by schemes or on grids that no inversion uses."""

from carleman_engine.simulation.records import simulate

__all__ = ["simulate"]
