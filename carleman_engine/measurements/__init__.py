"""Measurement files in, a checked record out."""
