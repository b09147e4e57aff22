"""The machine, its threads, and compiled code."""
