"""Cables as they come on site: with faults, and described with a mistake."""
