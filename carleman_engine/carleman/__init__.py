"""The iteration of Baudouin, de Buhan and Ervedoza. `iteration.py` is the algorithm."""
