"""Warnings, and where the data determine the unknown."""
