"""What stands between the wave and the file: the faults of sensors and clocks, as terms to fit."""
