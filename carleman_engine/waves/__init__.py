"""Forward solvers of the wave equation."""
