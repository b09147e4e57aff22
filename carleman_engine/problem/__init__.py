"""The problem document: the box, the known fields and the settings."""
