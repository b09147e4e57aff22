"""How a problem goes beyond the paper's, and whether that is built."""

from collections.abc import Iterator

from carleman_engine.errors import Fault, InputError
from carleman_engine.formats.measurement import AnyMeasurement
from carleman_engine.problem.consistency import probe
from carleman_engine.problem.document import FieldName, Problem
from carleman_engine.problem.instrument import Deviations
from carleman_engine.records.ports import is_over_frequency

Extension = tuple[str, str]
"""The pointer to a key, and what it asks for."""

_ONLY_IN_1D = ("/measurement", "/problem/section", "/problem/impedance")


def _beyond_the_paper(problem: Problem) -> Iterator[Extension]:
    potential = problem.field("potential")
    stated = problem.calibration if isinstance(problem.calibration, Deviations) else Deviations()
    for key, is_beyond, what in (
        ("unknown", problem.unknown != "potential", f"the {problem.unknown} as the unknown"),
        ("potential", potential and not potential.is_zero, "a reference for the potential"),
        ("wave_speed", varies(problem, "wave_speed"), "a wave speed that varies"),
        ("section", varies(problem, "section"), "a section that varies"),
        ("impedance", varies(problem, "impedance"), "an impedance that varies"),
        ("damping", problem.damping, "damping"),
        ("range", problem.range not in (None, (None, None)), "a range in place of potential_bound"),
        ("boundaries", set(problem.faces) != {"fixed"}, "faces that are not fixed"),
        ("pulses", problem.pulses, "point sources"),
        ("sensor_response", problem.sensor_response, "a sensor's response"),
        ("calibration", any(dict(stated).values()), "an instrument's faults"),
        ("measured", problem.measured not in (None, "flux"), f"a record of the {problem.measured}"),
    ):
        if is_beyond:
            yield f"/problem/{key}", what


def beyond_the_paper(problem: Problem, measurement: AnyMeasurement) -> list[Extension]:
    """The paper recovers Q from the flux in time at fixed faces, with one speed and no loss."""
    sweep = [("/measurement", "a response over frequency")]
    return [*sweep * is_over_frequency(problem, measurement), *_beyond_the_paper(problem)]


def require_built(problem: Problem, extensions: list[Extension]) -> None:
    only_lines = [
        (f"/problem/{key}", what)
        for key, is_given, what in (
            ("unknown", problem.unknown in ("section", "impedance"), f"a {problem.unknown}"),
            ("boundaries", set(problem.faces) - {"fixed", "free"}, "absorbing faces or ports"),
        )
        if is_given
    ] + [(pointer, what) for pointer, what in extensions if pointer in _ONLY_IN_1D]
    if problem.dimension > 1 and only_lines:
        raise InputError(
            *(
                Fault(
                    pointer, f"Only 1D problems can have {what}, and this is {problem.dimension}D."
                )
                for pointer, what in only_lines
            )
        )
    if problem.unknown == "wave_speed" and problem.impedance is not None:
        raise InputError.at(
            "/problem/impedance",
            "Where the impedance is held, a change of speed sends no echo. Remove `impedance`, or "
            "make it the unknown.",
        )
    if problem.boundary_value is not None and "fixed" not in problem.faces:
        raise InputError.at(
            "/problem/boundary_value",
            "It moves only fixed faces, and there is none. Remove it, or use `incident` at a port.",
        )


def varies(problem: Problem, name: FieldName) -> bool:
    field = problem.field(name)
    if field is None or isinstance(getattr(problem, name), float):
        return False
    values = probe(field, problem.domain)
    return bool(values.max() > values.min() * (1 + 1e-12))
