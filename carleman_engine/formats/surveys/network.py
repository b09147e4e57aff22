"""S-parameters between antennas as a survey."""

import numpy as np

from carleman_engine.formats.measurement import FrequencyResponse, Survey
from carleman_engine.formats.surveys.normal_form import GAP, normalise_survey


def survey_from_network(network: FrequencyResponse) -> Survey:
    """Port k is source k and sensor k. Its own echo is mostly the antenna's: a gap."""
    value = np.swapaxes(network.values, 1, 2)
    value = np.where(np.eye(value.shape[1], dtype=bool), GAP, value)
    return normalise_survey(
        Survey(network.frequency, value, warnings=network.warnings, is_network=True)
    )
