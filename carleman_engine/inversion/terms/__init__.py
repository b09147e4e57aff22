"""Unknowns beside the field, such as a sensor's gain, which a record may or may not need."""
