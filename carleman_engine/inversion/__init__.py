"""Bayesian least squares on vectors, with no knowledge of waves. Start at `objective.py`."""
