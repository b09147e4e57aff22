"""A problem and the true field in, the measurement that they give out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from carleman_engine.errors import InputError
from carleman_engine.formats.measurement import AnyMeasurement, FrequencyResponse, Measurement
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import FEWEST_CELLS
from carleman_engine.pipeline.inputs import GivenProblem
from carleman_engine.problem.consistency import damping_faults, positive_faults
from carleman_engine.problem.document import OVER_FREQUENCY, Problem
from carleman_engine.problem.experiments import in_experiment
from carleman_engine.problem.fields import Field, make_field
from carleman_engine.problem.reader import read_problem
from carleman_engine.problem.signals import Column
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.records.ports import with_ports
from carleman_engine.records.survey import refuse_survey_keys
from carleman_engine.records.timing import crossing_time
from carleman_engine.simulation.bodies import body_readings
from carleman_engine.simulation.line import line_readings
from carleman_engine.simulation.recorder import AddedNoise, record
from carleman_engine.simulation.request import Request
from carleman_engine.simulation.response import scattering

# The default sweep: until the body is 15 wavelengths long, with 20 steps between its resonances.
SWEEP_WAVELENGTHS, SWEEP_SAMPLES = 15, 600
_MOST_FREQUENCIES = 100_000
# That of a survey: from one wavelength across the domain to four.
SURVEY_WAVELENGTHS, SURVEY_SAMPLES = (1, 4), 4


def simulate(
    problem: GivenProblem,
    truth: Any = None,
    duration: float | None = None,
    *,
    potential: Any = None,
    frequencies: ArrayLike | None = None,
    ports: int | None = None,
    noise: float = 0.0,
    noise_floor: float = 0.0,
    seed: int = 0,
    cells: int | None = None,
    samples: int | None = None,
) -> Any:
    """What the problem's sensors record if its unknown is `truth`: a field, or a result.

    `potential` is another name for `truth` where that is the unknown. The answer is

    - a `Measurement` from t = 0 to `duration`;
    - a `FrequencyResponse` if the problem's `measured` is over frequency, or if `frequencies` or
      `ports` are given. `frequencies` lists them, or is `(low, high)` for `samples` even steps.
      `ports` = 1 or 2 asks for S-parameters, as does a problem with no `measured`;
    - a `Survey` if the problem has `sources`, at `frequencies` as above. For several unknowns,
      `truth` maps the name of each to its field;
    - a list of these for a problem with `experiments`.

    `noise` is the paper's α: each sample is multiplied by 1 + α · N(0, 0.5²). `noise_floor` adds
    noise whose standard deviation is that share of the largest value. `cells` counts along the
    longest side. Without sensors in the problem, they are spread over the high face of each axis,
    or all around a curved body.
    """
    _check_arguments(duration, noise, noise_floor, seed, cells, samples, ports)
    problem = read_problem(problem)
    for experiment in problem.each_experiment():
        if not _is_survey(experiment):
            refuse_survey_keys(experiment)
        if "unknown" in experiment.faces or experiment.has_unknown_drive:
            raise InputError.at(
                "/problem/boundaries" if "unknown" in experiment.faces else "/problem",
                'A simulation must know the far end and the drive. Replace "unknown".',
            )
    fields = _true_fields(problem, truth, potential)
    added = AddedNoise(noise, noise_floor, np.random.default_rng(seed))

    def measure(experiment: Problem) -> AnyMeasurement:
        request = Request(experiment, fields[experiment.unknown], cells, samples)
        if _is_survey(experiment):
            from carleman_engine.simulation.survey import simulate_survey  # slow to import

            return simulate_survey(
                experiment, fields, _survey_sweep(request, frequencies), cells, added
            )
        with np.errstate(over="ignore", invalid="ignore"):
            if experiment.measured in OVER_FREQUENCY or frequencies is not None or ports:
                return _over_frequency(request, _sweep(request, frequencies), ports, added)
            return _in_time(request, duration, added)

    if problem.experiments is None:
        return measure(problem)
    measurements = []
    for number, experiment in enumerate(problem.each_experiment()):
        try:
            measurements.append(measure(experiment))
        except InputError as error:
            raise in_experiment(error, problem.experiments[number], number) from None
    return measurements


def _is_survey(problem: Problem) -> bool:
    return bool(problem.sources) and problem.dimension > 1


def _in_time(request: Request, duration: float | None, noise: AddedNoise) -> Measurement:
    problem = request.problem
    if duration is None:
        raise InputError.at(
            "/duration",
            f"Give the length of the record. A wave crosses the domain in "
            f"{crossing_time(problem):.3g}.",
        )
    for face, wave in (problem.incident or {}).items():
        if isinstance(wave, Column):
            raise InputError.at(
                f"/problem/incident/{face}",
                "A simulation has no file to take this column from. Give the wave as a formula "
                "in t, or as samples.",
            )
    moving = (problem.field("source"), problem.field("boundary_value"))
    for known in (*moving, *(signal.field for signal in problem.signals().values())):
        if known:
            known.require_until(duration)
    if interval := problem.sample_interval:
        count = math.floor(duration / (interval * problem.time_scale) + 1e-9) + 1
        if count < 2 or request.samples not in (None, count):
            raise InputError.at(
                "/problem/sample_interval",
                f"It gives {count} samples. Leave out `samples`, or lengthen the record.",
            )
        request = replace(request, samples=count)
    readings = (line_readings if problem.dimension == 1 else body_readings)(request, duration)
    if not np.isfinite(readings.values).all():
        raise InputError.at(
            request.truth.pointer,
            "The wave overflows. Use a less negative potential or a shorter duration.",
        )
    return record(request, readings, duration, noise)


def _over_frequency(
    request: Request, frequency: Array, ports: int | None, noise: AddedNoise
) -> FrequencyResponse:
    problem = request.problem
    if problem.measured not in (None, *OVER_FREQUENCY):
        raise InputError.at(
            "/problem/measured",
            f"The {problem.measured} is recorded in time. For a response over frequency, give "
            "reflection or input_impedance, or for S-parameters leave it out.",
        )
    if problem.sensor_response:
        raise InputError.at("/problem/sensor_response", "It belongs to records in time. Remove it.")
    is_table = problem.measured is not None and ports is None
    ports = ports or (2 if problem.faces[-1] == "port" and not is_table else 1)
    problem = with_ports(problem, ports, None)
    values = scattering(replace(request, problem=problem), frequency, ports)
    if is_table and problem.measured == "input_impedance":
        values = (1 + values) / (1 - values)
    parts = noise.added_to(values.view(float))
    impedance = problem.field("impedance")
    reference = np.ones(2) if impedance is None else impedance.on_grid(problem.domain)
    return FrequencyResponse(
        frequency * problem.time_scale / problem.frequency_scale,
        parts.view(complex) / problem.flux_scale,
        None if is_table else reference[:ports],
    )


def _sweep(request: Request, frequencies: ArrayLike | None, fewest: int = 2) -> Array:
    count = request.samples or SWEEP_SAMPLES
    if count > _MOST_FREQUENCIES:
        raise InputError.at("/samples", f"Give at most {_MOST_FREQUENCIES:,} frequencies.")
    if frequencies is None:
        highest = SWEEP_WAVELENGTHS / crossing_time(request.problem)
        frequencies = (highest / count, highest)
    try:
        given = np.asarray(frequencies, dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    steps = np.diff(given.ravel(), prepend=0)
    if given.ndim != 1 or len(given) < fewest or not (np.isfinite(steps) & (steps > 0)).all():
        least = "two" if fewest == 2 else "one"
        raise InputError.at(
            "/frequencies", f"Give {least} or more rising frequencies, all above 0."
        )
    return np.linspace(given[0], given[1], count) if len(given) == 2 else given


def _survey_sweep(request: Request, frequencies: ArrayLike | None) -> Array:
    """A survey may have a single frequency."""
    request = replace(request, samples=request.samples or SURVEY_SAMPLES)
    if frequencies is None:
        frequencies = np.divide(SURVEY_WAVELENGTHS, crossing_time(request.problem))
    return _sweep(request, frequencies, fewest=1)


def _true_fields(problem: Problem, truth: Any, potential: Any) -> dict[UnknownName, Field]:
    names = problem.unknowns
    if len(names) == 1:
        return {names[0]: _true_field(problem, truth, potential)}
    if potential is not None or not isinstance(truth, Mapping) or set(truth) != set(names):
        example = ", ".join(f'"{name}": ...' for name in names)
        raise InputError.at("/truth", f"Give a true field for each unknown: {{{example}}}.")
    return {
        name: _true_field(problem.model_copy(update={"unknowns": (name,)}), truth[name], None)
        for name in names
    }


def _true_field(problem: Problem, truth: Any, potential: Any) -> Field:
    is_potential = problem.unknown == "potential"
    if potential is not None and not is_potential:
        raise InputError.at(
            "/potential",
            f"The unknown is the {problem.unknown}. Give it as the truth, and put a potential "
            "that is known into the problem.",
        )
    if (truth is None) == (potential is None):
        raise InputError.at("/truth", f"Give the true {problem.unknown}, once.")
    pointer = "/potential" if is_potential else "/truth"
    field = make_field(potential if truth is None else truth, problem.domain, pointer)
    if problem.unknown == "damping":
        if faults := list(damping_faults(truth, field, problem.domain)):
            raise InputError(*faults).moved("/damping", "/truth")
    elif not is_potential and (faults := list(positive_faults("truth", field, problem.domain))):
        raise InputError(*faults)
    return field


def _check_arguments(
    duration: float | None,
    noise: float,
    noise_floor: float,
    seed: int,
    cells: int | None,
    samples: int | None,
    ports: int | None,
) -> None:
    rules = [
        ("/duration", duration is None or 0 < duration < math.inf, "Give a duration above 0."),
        ("/noise", 0 <= noise < math.inf, "Give a noise level of 0 or more, such as 0.05 for 5%."),
        ("/noise_floor", 0 <= noise_floor < math.inf, "Give a share of 0 or more, such as 0.01."),
        ("/seed", seed >= 0, "Give a seed of 0 or more."),
        ("/cells", cells is None or cells >= FEWEST_CELLS, f"Give at least {FEWEST_CELLS} cells."),
        ("/samples", samples is None or samples >= 2, "Give at least 2 samples."),
        ("/ports", ports in (None, 1, 2), "Give 1 or 2 ports."),
    ]
    for pointer, holds, remedy in rules:
        if not holds:
            raise InputError.at(pointer, remedy)
