"""Surveys over frequency in an open medium."""
