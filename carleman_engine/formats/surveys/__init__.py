"""Surveys over frequency: many sources and sensors in one file."""
