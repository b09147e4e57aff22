"""The general 1D equation. Start at `physics.py`."""
