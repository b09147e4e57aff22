"""`auto` for the general 1D equation: least squares on a growing window, then on everything."""
