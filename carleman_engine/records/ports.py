"""Match a response over frequency to its problem, as scattering parameters at its ports."""

from dataclasses import replace

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import (
    AnyMeasurement,
    FrequencyResponse,
    Measurement,
    Survey,
)
from carleman_engine.formats.unnamed_response import as_frequency_response
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.boundaries import FACES
from carleman_engine.problem.document import OVER_FREQUENCY, Problem
from carleman_engine.records.timing import crossing_time

FEWEST_FREQUENCIES = 8
# Wavelengths in the body at the highest frequency. Below, it is a lump with no profile. Above, at
# the lowest, no grid could follow it.
_FEWEST_WAVELENGTHS, _MOST_WAVELENGTHS = 0.1, 60
# A passive body reflects at most 1. A bad calibration may pass that, but not by this much in most.
_MOST_REFLECTION = 1.2
# A body's impedance swings about its port's. A median this far from it is in another unit.
_MOST_IMPEDANCE = 30


def is_over_frequency(problem: Problem, measurement: AnyMeasurement) -> bool:
    """A reflection in one column is a trace in time. Over frequency it has two parts."""
    if isinstance(measurement, Measurement) and problem.measured == "reflection":
        return measurement.flux.size != measurement.t.size
    return isinstance(measurement, FrequencyResponse) or problem.measured in OVER_FREQUENCY


def with_ports(problem: Problem, count: int, reference: Array | None) -> Problem:
    """The problem, with what a response of `count` ports implies filled in."""
    if problem.dimension > 1:
        raise InputError.at("/measurement", "A response over frequency needs a 1D domain.")
    given = problem.boundaries or {}
    named = dict.fromkeys(FACES[:2], given) if isinstance(given, str) else given
    for number, face in enumerate(FACES[:count]):
        if named.get(face, "port") != "port":
            raise InputError.at(
                "/problem/boundaries",
                f"Port {number + 1} of the response is at {face}, which is {named[face]}. "
                f'Give "{face}": "port".',
            )
    _refuse_drives(problem)
    filled = problem.model_copy(update={"boundaries": named | dict.fromkeys(FACES[:count], "port")})
    return with_reference(filled, reference)


def with_reference(problem: Problem, reference: Array | None) -> Problem:
    """With a Touchstone file's impedance, if the problem has none."""
    is_sized = problem.section is not None or problem.impedance is not None
    if reference is None or is_sized or problem.unknown != "impedance":
        return problem
    return problem.model_copy(update={"impedance": float(reference[0])})


def match_response(
    problem: Problem, measurement: AnyMeasurement
) -> tuple[Problem, FrequencyResponse, str]:
    """The filled problem, the response with the scales applied, and what its values are."""
    assert not isinstance(measurement, Survey)
    response = as_frequency_response(measurement)
    quantity = _quantity(problem, response)
    problem = with_ports(problem, response.values.shape[1], response.reference_impedance)
    kept = response.frequency > 0
    response = replace(
        response,
        frequency=response.frequency[kept] * problem.frequency_scale / problem.time_scale,
        values=response.values[kept] * problem.flux_scale,
    )
    _check_band(problem, response.frequency)
    _check_size(problem, response.values, quantity)
    return problem, response, quantity


def _quantity(problem: Problem, response: FrequencyResponse) -> str:
    is_scattering = response.reference_impedance is not None or response.values.shape[1] > 1
    if problem.measured is not None and problem.measured not in OVER_FREQUENCY:
        raise InputError.at(
            "/problem/measured",
            f"The measurement is over frequency, but {problem.measured} is recorded in time. "
            "Give reflection or input_impedance, or for a Touchstone file leave it out.",
        )
    if not is_scattering and problem.measured is None:
        raise InputError.at(
            "/problem/measured",
            'The measurement is a table over frequency. Say what it holds: "measured": '
            '"reflection" or "input_impedance".',
        )
    return "scattering" if is_scattering else str(problem.measured)


def _refuse_drives(problem: Problem) -> None:
    moving = [
        name
        for name in ("initial_displacement", "initial_velocity", "source", "boundary_value")
        if (field := problem.field(name)) and not field.is_zero
    ]
    for name in (*moving, *(name for name in ("incident", "pulses") if getattr(problem, name))):
        raise InputError.at(
            f"/problem/{name}",
            "A response over frequency is that of a body at rest to a wave of size 1. "
            f"Remove {name}.",
        )
    if problem.sensors and not set(problem.sensors) <= {(end,) for end in problem.domain[0]}:
        raise InputError.at("/problem/sensors", "A response is read at its ports. Remove sensors.")


def _check_band(problem: Problem, frequency: Array) -> None:
    if len(frequency) < FEWEST_FREQUENCIES:
        raise fault(
            f"The response has only {len(frequency)} frequencies above 0, and needs at least "
            f"{FEWEST_FREQUENCIES}. Export the whole sweep."
        )
    wavelengths = frequency * crossing_time(problem)
    if (
        wavelengths[-1] < _FEWEST_WAVELENGTHS
        or wavelengths[FEWEST_FREQUENCIES - 1] > _MOST_WAVELENGTHS
    ):
        raise fault(
            f"From {frequency[0]:g} to {frequency[-1]:g} Hz the body is {wavelengths[0]:.2g} to "
            f"{wavelengths[-1]:.2g} wavelengths long, where a profile needs a band from under one "
            "to a few or more. Check that domain and wave_speed share their units, and that the "
            "frequencies are in hertz or name their unit, as in 'frequency (MHz)'."
        )


def _check_size(problem: Problem, values: ComplexArray, quantity: str) -> None:
    size = float(np.median(np.abs(values).max(axis=(1, 2))))
    if quantity != "input_impedance":
        if size > _MOST_REFLECTION:
            raise fault(
                f"The response is about {size:.3g} in size, but a passive body reflects at most 1. "
                'If it is an impedance, give "measured": "input_impedance". Otherwise check '
                "flux_scale, and that the columns are the real and the imaginary part."
            )
    elif not 1 / _MOST_IMPEDANCE < size < _MOST_IMPEDANCE:
        raise fault(
            f"The input impedance is about {size:.3g} in size, but it must be relative to the "
            "port's own, and so about 1. Set flux_scale to 1 over that impedance: 1/50 for a "
            "cable of 50 ohms, or A/(ρc) for a duct."
        )
    elif np.mean(values.real < 0) > 0.5 or (values == -1).any():
        raise fault(
            "The real part of the input impedance is negative, which no passive body gives. Check "
            'the sign, the order of the columns, and whether "measured" should be "reflection".'
        )
