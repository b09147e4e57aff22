"""Touchstone files of network analysers and circuit simulators, in versions 1 and 2."""
