"""A public import path of `read_measurement`."""

from carleman_engine.formats.reader import read_measurement

__all__ = ["read_measurement"]
