"""S-parameters from a Touchstone file.

scikit-rf gets checked text through its `Touchstone` class. Its `Network` would try to unpickle.
"""

import io
import warnings
from typing import Any

import numpy as np

from carleman_engine.formats.frequency import normalise_response
from carleman_engine.formats.measurement import FrequencyResponse, Survey
from carleman_engine.formats.networks.parameters import (
    converted,
    renormalised,
    without_undriven_port,
)
from carleman_engine.formats.surveys.network import survey_from_network
from carleman_engine.formats.touchstone.outline import TouchstoneOutline, read_outline
from carleman_engine.numerics.arrays import ComplexArray


def read_touchstone(text: str) -> FrequencyResponse | Survey:
    """More ports than a line has ends make a survey."""
    outline = read_outline(text)
    from skrf.io.touchstone import Touchstone  # slow to import

    file = io.StringIO(_in_standard_form(outline))
    file.name = "network.ts"
    with warnings.catch_warnings(action="ignore"):
        parsed: Any = Touchstone(file)
    lines = np.array([row.line for row in outline.rows])
    values = _scattering(parsed.s, outline)
    response = FrequencyResponse(parsed.f, values, np.array(outline.reference))
    if outline.ports > 2:
        return survey_from_network(response)
    return without_undriven_port(normalise_response(response, lines))


def _in_standard_form(outline: TouchstoneOutline) -> str:
    """It claims S-parameters, as scikit-rf scales the Y, G and H of version 1 as if they were Z."""
    # It also fills half a matrix correctly in only one order. Such a matrix is symmetric.
    order = outline.data_order if outline.matrix_format == "full" else "12_21"
    lines = [
        "[Version] 2.0",
        f"# {outline.options.unit} S {outline.options.format} R 50",
        f"[Number of Ports] {outline.ports}",
        f"[Two-Port Data Order] {order}",
        f"[Matrix Format] {outline.matrix_format}",
        "[Network Data]",
        *(" ".join(map(repr, row.numbers)) for row in outline.rows),
    ]
    return "\n".join(lines)


def _scattering(values: ComplexArray, outline: TouchstoneOutline) -> ComplexArray:
    parameter, reference = outline.options.parameter, np.array(outline.reference)
    if parameter != "s":
        values = converted(values, parameter, reference**0 if outline.is_normalised else reference)
    own = outline.port_impedances
    if own is None or (own == reference).all():
        return values
    return renormalised(values, own, reference, outline.definition)
