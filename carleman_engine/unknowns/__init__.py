"""The unknown fields, each a slice of the vector that a fit moves."""
