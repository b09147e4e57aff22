"""Errors on the project's own cases, against a recorded table."""
