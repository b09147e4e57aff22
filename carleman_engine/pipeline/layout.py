"""Find the layout of a reconstruction in its problem and its measurements."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from carleman_engine.formats.measurement import AnyMeasurement, FrequencyResponse, Survey
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import Problem
from carleman_engine.problem.fields import make_field
from carleman_engine.records.survey import match_survey, points_in_use
from carleman_engine.records.traces import FluxTraces
from carleman_engine.results.layout import Layout, Points

# More marks than this would cover a picture.
_MOST_SENSORS = 2000
# Along each side. A step of the outline is then below a pixel of any plot.
_OUTLINE_SAMPLES = 601
_OUTLINE_STRIDE = 5


def find_layout(
    problem: Problem, measurements: Sequence[AnyMeasurement], fits: Sequence[FluxTraces]
) -> Layout:
    sensors = [fit.sensors for fit in fits if fit.over != "sensors"]
    sources: list[Any] = []
    is_assumed = False
    for experiment, measurement in zip(problem.each_experiment(), measurements, strict=True):
        sources += [pulse.at for pulse in experiment.pulses]
        sources += [(experiment.domain[0][face == "x_high"],) for face in experiment.incident or ()]
        if isinstance(measurement, FrequencyResponse):
            continue
        if isinstance(measurement, Survey):
            used_sources, used_sensors = points_in_use(match_survey(experiment, measurement))
            sources += used_sources.tolist()
            sensors.append(used_sensors)
        elif (given := experiment.sensors or measurement.sensors) is not None:
            # A fit holds only some of the sensors, but has each moved onto the boundary.
            sensors.append(np.array(given, dtype=float).reshape(-1, experiment.dimension))
        else:
            is_assumed |= all(fit.over == "time" for fit in fits)
    return Layout(
        _distinct(np.vstack(sensors), problem),
        is_assumed,
        _distinct(np.reshape(sources, (-1, problem.dimension)), problem),
        _outline(problem),
    )


def _distinct(points: Array, problem: Problem) -> Points:
    """Points that no picture could tell apart count as one."""
    coarse = (1000 * points / np.diff(problem.domain).ravel()).round()
    kept = np.unique(coarse, axis=0, return_index=True)[1]
    listed: Points = points[kept[:: 1 + len(kept) // (_MOST_SENSORS + 1)]].tolist()
    return listed


def _outline(problem: Problem) -> list[Points]:
    if problem.inside is None or problem.dimension != 2:
        return []
    from contourpy import contour_generator  # slow to import

    axes = [np.linspace(low, high, _OUTLINE_SAMPLES) for low, high in problem.domain]
    body = make_field(problem.inside, problem.domain, "/problem/inside").on_grid(axes)
    # The rim of zeros closes each curve along the sides of the box.
    x, y = (np.pad(axis, 1, mode="edge") for axis in axes)
    curves: Any = contour_generator(x, y, np.pad(body, 1).T, line_type="Separate").lines(0.5)
    return [_thinned(curve).tolist() for curve in curves]


def _thinned(curve: Array) -> Array:
    """The mean of each few points, which also takes the steps out."""
    runs = np.array_split(curve, max(len(curve) // _OUTLINE_STRIDE, min(len(curve), 8)))
    return np.array([run.mean(axis=0) for run in (*runs, runs[0])])
