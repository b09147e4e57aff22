"""Steps in time on a grid. Start at `physics.py`."""
