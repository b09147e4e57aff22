"""The methods, from the plan of a run to its result."""
