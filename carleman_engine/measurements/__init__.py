"""Public import paths. The code is in `formats`."""
