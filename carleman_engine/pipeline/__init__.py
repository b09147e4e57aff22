"""The default method, for any physics. Start at `auto.py`."""
