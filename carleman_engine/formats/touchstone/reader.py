"""S-parameters from a Touchstone file.

scikit-rf gets checked text through its `Touchstone` class. Its `Network` would try to unpickle.
"""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.formats.faults import fault
from carleman_engine.formats.frequency import normalise_response
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.formats.touchstone.outline import Outline, read_outline
from carleman_engine.numerics.arrays import ComplexArray


def read_touchstone(text: str) -> FrequencyResponse:
    outline = read_outline(text)
    from skrf.io.touchstone import Touchstone  # slow to import

    file = io.StringIO(_in_standard_form(outline))
    file.name = "network.ts"
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            parsed: Any = Touchstone(file)
            values = _scattering(parsed, outline)
    except (ValueError, IndexError):
        raise fault(
            f"These {outline.options.parameter.upper()}-parameters cannot be brought to the "
            "file's reference impedance. Export S-parameters, renormalised to 50 ohms."
        ) from None
    lines = np.array([row.line for row in outline.rows])
    response = FrequencyResponse(parsed.f, values, np.array(outline.reference))
    return _without_unmeasured_port(normalise_response(response, lines))


def _in_standard_form(outline: Outline) -> str:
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
    if len(outline.port_impedances) == len(outline.rows):
        lines += [f"! Port Impedance {numbers}" for numbers in outline.port_impedances]
    return "\n".join(lines)


def _scattering(parsed: Any, outline: Outline) -> ComplexArray:
    from skrf import network

    values: ComplexArray = parsed.s
    rows = np.isfinite(values).all(axis=(1, 2))
    reference = np.ones((len(values[rows]), 1)) * outline.reference
    parameter = outline.options.parameter
    if parameter in "gh" and outline.ports == 1:
        raise ValueError("hybrid parameters need two ports")
    if parameter != "s":
        ohms = np.ones_like(reference) if outline.is_normalised else reference
        values[rows] = getattr(network, f"{parameter}2s")(values[rows], ohms)
    elif parsed.has_hfss_port_impedances and not np.array_equal(parsed.z0[rows], reference):
        values[rows] = network.renormalize_s(values[rows], parsed.z0[rows], reference, parsed.s_def)
    return values


def _without_unmeasured_port(response: FrequencyResponse) -> FrequencyResponse:
    """An analyser that drives only port 1 fills S12 and S22 with a constant, which is no data."""
    values, reference = response.values, response.reference_impedance
    varies = (values != values[0]).any(axis=0)
    if len(varies) == 1 or varies[:, 1].any() or not varies[0, 0] or reference is None:
        return response
    notice = Notice(
        "samples_skipped",
        "S12 and S22 are the same at every frequency, so port 2 was not driven. Only S11 is "
        "used. Measure in both directions to use the transmission and the far end too.",
    )
    return replace(
        response,
        values=values[:, :1, :1].copy(),
        reference_impedance=reference[:1],
        warnings=(*response.warnings, notice),
    )
