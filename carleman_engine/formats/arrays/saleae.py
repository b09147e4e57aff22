"""The .mat export of Saleae Logic 1, in which only the analog channels are samples."""

import re

from carleman_engine.formats.arrays.variable import Variables
from carleman_engine.formats.faults import fault

_NO_SAMPLES = re.compile(r"digital_channel_\w+|analog_channel_[a-z_]+")
"""Lengths of the runs between edges, and lists with an entry for each channel."""


def without_logic_channels(variables: Variables) -> Variables:
    """Those of any other file stay as they are."""
    if {"analog_sample_rate_hz", "num_samples_analog"} <= variables.keys():
        return {name: held for name, held in variables.items() if not _NO_SAMPLES.fullmatch(name)}
    if {"digital_sample_rate_hz", "digital_channel_initial_bitstates"} <= variables.keys():
        raise fault(
            "This export of Saleae Logic has only digital channels, which hold edges and no wave. "
            "Export the analog channels."
        )
    return variables
