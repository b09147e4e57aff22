"""Wiring: which forward model, start, prior and optimiser serve a problem."""
