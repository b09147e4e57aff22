"""Which problems a line of sections can stand for, and what their instrument reads."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from carleman_engine.errors import Fault
from carleman_engine.experiments.scope import varies
from carleman_engine.formats.measurement import Measurement
from carleman_engine.physics.sections.reading import Reading
from carleman_engine.physics.sections.sweep import SweepReading
from carleman_engine.physics.sections.trace import NearEnd, TraceReading
from carleman_engine.pipeline.runs import Run
from carleman_engine.problem.instrument import Deviations
from carleman_engine.problem.signals import UNKNOWN, Column
from carleman_engine.records.ports import is_over_frequency, match_response

# A trace of ρ that starts below this shows the reflectometer's own step, from −1 to 0.
BEFORE_THE_STEP = -0.8


def demand(run: Run) -> str | None:
    """What the problem asks that no other physics can give."""
    problem = run.problem
    if "unknown" in problem.faces:
        return "An unknown far end"
    if problem.has_unknown_drive:
        return "An unknown drive"
    return "A trace of ρ" if _is_trace_of_reflection(run) else None


def obstacles(runs: Sequence[Run]) -> Iterator[Fault]:
    """Each detail goes on from a subject such as "An unknown drive needs"."""
    problem, in_time = runs[0].problem, not is_over_frequency(runs[0].problem, runs[0].measurement)
    low, drives = problem.domain[0][0], len(problem.pulses) + len(problem.incident or ())
    is_sent_in = not isinstance((problem.incident or {}).get("x_low", Column(column=1)), Column)
    is_struck = problem.faces[0] in ("free", "absorbing") and any(
        pulse.at == (low,) for pulse in problem.pulses
    )
    is_trace = _is_trace_of_reflection(runs[0])
    is_driven = not drives if is_trace else drives == 1 and (is_sent_in or is_struck)
    for key, is_obstacle, wanted in (
        ("domain", problem.dimension > 1, "a 1D domain"),
        ("experiments", len(runs) > 1, "a single experiment. Solve each file by itself"),
        (
            "unknown",
            problem.unknowns not in (("impedance",), ("section",)),
            'the "impedance" or the "section" as the unknown',
        ),
        *(
            (name, varies(problem, name), f"a number for the {name}")
            for name in ("wave_speed", "section", "impedance", "damping")
        ),
        *(
            (name, (field := problem.field(name)) and not field.is_zero, f"a line with no {name}")
            for name in (
                "potential",
                "initial_displacement",
                "initial_velocity",
                "source",
                "boundary_value",
            )
        ),
        ("calibration", isinstance(problem.calibration, Deviations), '"auto" or "none" here'),
        (
            "incident",
            in_time and not is_driven,
            "no drive, as ρ is the echo of a step"
            if is_trace
            else "one drive at x_low, not a column: a wave into a port, or a pulse on a free end",
        ),
        (
            "measured",
            in_time and problem.measured in (None, "flux"),
            'a record of the "value", the "velocity" or the "acceleration"',
        ),
        ("sensors", in_time and problem.sensors not in (None, ((low,),)), "one sensor, at x_low"),
        ("boundaries", is_trace and _named_near_end(runs[0]) != "port", "a port at x_low"),
    ):
        if is_obstacle:
            yield Fault(f"/problem/{key}", wanted)


def with_reading(run: Run) -> tuple[Run, Reading | None]:
    """The run has its problem as the measurement fills it in. None if the sensor is elsewhere."""
    problem, measurement = run.problem, run.measurement
    if is_over_frequency(problem, measurement):
        problem, response, measured = match_response(problem, measurement)
        return replace(run, problem=problem), SweepReading(problem, response, measured)
    assert isinstance(measurement, Measurement)
    near_end: NearEnd = "free" if problem.faces[0] == "free" else "absorbing"
    near_end = "port" if problem.incident else near_end
    filled: dict[str, object] = {}
    if demand(run) and measurement.sensors is None:
        filled["sensors"] = ((problem.domain[0][0],),)
    if _is_trace_of_reflection(run):
        faces = {"x_low": "port", "x_high": problem.faces[1]}
        near_end, filled = "reflection", filled | {"boundaries": faces, "measured": "value"}
        if np.nanmedian(measurement.flux[:5]) * problem.flux_scale < BEFORE_THE_STEP:
            near_end, filled["incident"] = "port", {"x_low": UNKNOWN}
            measurement = replace(measurement, flux=measurement.flux + 1 / problem.flux_scale)
    run = replace(run, problem=problem.model_copy(update=filled), measurement=measurement)
    experiment = run.in_time()
    is_at_drive = experiment.record.sensors.tolist() == [[0.0]]
    return run, TraceReading(experiment, near_end) if is_at_drive else None


def _is_trace_of_reflection(run: Run) -> bool:
    is_in_time = not is_over_frequency(run.problem, run.measurement)
    return is_in_time and run.problem.measured == "reflection"


def _named_near_end(run: Run) -> str:
    given = run.problem.boundaries or {}
    return given if isinstance(given, str) else given.get("x_low", "port")
