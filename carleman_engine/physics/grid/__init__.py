"""`auto` for a release in a box: a Carleman start, then least squares on finer and finer levels."""
