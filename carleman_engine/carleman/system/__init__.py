"""The Carleman-weighted least-squares system and its solvers."""
