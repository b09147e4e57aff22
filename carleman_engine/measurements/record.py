"""A public import path of what a file is read into."""

from carleman_engine.formats.measurement import Channel, FrequencyResponse, Measurement

__all__ = ["Channel", "FrequencyResponse", "Measurement"]
