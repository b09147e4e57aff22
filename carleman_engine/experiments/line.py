"""A 1D problem in its general form, scaled: the body and the drive."""

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.boundaries import FACES
from carleman_engine.problem.document import FieldName, Problem
from carleman_engine.waves.line.model import ENDS, Drive, Ends, Function, ReferenceLine


def _known(problem: Problem, scaling: Scaling, name: FieldName) -> Function:
    """A field in the user's unit, at scaled positions. One that was not given is 1."""
    field = problem.field(name)
    if field is None:
        return np.ones_like
    return lambda x: field.on_grid(scaling.user_axes((x,)))


def ends_of(problem: Problem) -> Ends:
    return ENDS[problem.faces[0]], ENDS[problem.faces[1]]


def scaled_body(problem: Problem, scaling: Scaling) -> ReferenceLine:
    """The section is in units of the reference's at the low end."""
    speed, section, impedance, potential = (
        _known(problem, scaling, name)
        for name in ("wave_speed", "section", "impedance", "potential")
    )
    has_impedance = problem.impedance is not None or problem.unknown == "impedance"

    def area(x: Array) -> Array:
        return speed(x) / impedance(x) if has_impedance else section(x)

    ends, mean_speed = np.array([0.0, 1.0]), scaling.length / scaling.time
    first = area(ends)[0]
    low, high = area(ends) / first * mean_speed / speed(ends)
    return ReferenceLine(
        section=lambda x: area(x) / first,
        speed=lambda x: speed(x) / mean_speed,
        potential=lambda x: potential(x) / scaling.potential,
        damping=problem.uniform_damping * scaling.time,
        ends=ends_of(problem),
        port_admittances=(low, high),
    )


def scaled_drive(problem: Problem, scaling: Scaling) -> Drive:
    """An incident wave that is a column must have been replaced by its samples."""
    signals = problem.signals()

    def scaled(key: str, factor: float = 1.0) -> Function:
        return lambda t: factor * signals[key].at(t * scaling.time)

    places = scaling.scaled_points(np.array([pulse.at[0] for pulse in problem.pulses]))
    strength = scaling.time**2 / scaling.length
    return Drive(
        fields=scaling.scaled_model(problem),
        incident={end: scaled(face) for end, face in enumerate(FACES) if face in signals},
        pulses=tuple((float(x), scaled(str(k), strength)) for k, x in enumerate(places)),
    )
