"""A measurement matched to its problem: its clock, gaps, noise and checks."""
