"""Surveys over frequency in an open medium, on a finer grid than any inversion's.

Each node takes the mean contrast of its cell, so an edge may lie anywhere in it.
"""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Survey
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.scattering.medium import OpenMedium, squared_wavenumber
from carleman_engine.physics.scattering.tones import SAME_PLACE, direct_wave
from carleman_engine.problem.document import Problem
from carleman_engine.problem.fields import Field
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.records.survey import survey_faults
from carleman_engine.runtime.threads import in_threads, one_blas_thread
from carleman_engine.simulation.recorder import AddedNoise
from carleman_engine.simulation.request import require_nodes
from carleman_engine.waves.open.green import distances
from carleman_engine.waves.open.scatterer import Scatterer
from carleman_engine.waves.open.skeleton import skeleton_of

# By the number of axes: the fewest cells, those in the shortest wavelength, and the points along
# a cell that are averaged. An inversion takes no odd number of cells.
FEWEST_CELLS, PER_WAVELENGTH, SAMPLES = {2: 105, 3: 27}, {2: 10, 3: 7}, {2: 6, 3: 4}
# Each node holds hundreds of waves, so this is a few gigabytes.
MOST_NODES = 300_000
# Of the waves. The error of the record is about its square.
TOLERANCE = 3e-3


def simulate_survey(
    problem: Problem,
    truths: Mapping[UnknownName, Field],
    frequency: Array,
    cells: int | None,
    noise: AddedNoise,
) -> Survey:
    """Each source adds δ(x − source) to f. `frequency` is in the problem's unit of time."""
    if faults := list(survey_faults(problem)):
        raise InputError(*faults)
    if problem.sensors is None:
        raise InputError.at("/problem/sensors", "A survey needs `sensors` as well as `sources`.")
    medium, scaling = OpenMedium.of(problem), Scaling.of(problem)
    omegas, dimension = 2 * np.pi * scaling.time * frequency, problem.dimension
    points = np.array(problem.sources, dtype=float), np.array(problem.sensors, dtype=float)
    sources, sensors = map(scaling.scaled_points, points)

    def values_on(axes: tuple[Array, ...]) -> dict[UnknownName, Array | float]:
        found = {
            m.name: truths[m.name].on_grid(scaling.user_axes(axes)) / m.unit for m in medium.maps
        }
        return {**medium.outside, **found}

    if cells is None:
        rough = values_on(Grid.even(scaling.sides, FEWEST_CELLS[dimension]).axes)
        k = math.sqrt(np.abs(squared_wavenumber(omegas[-1], rough)).max())
        cells = max(FEWEST_CELLS[dimension], int(PER_WAVELENGTH[dimension] * k / (2 * np.pi)) | 1)
    grid, count = Grid.even(scaling.sides, cells), SAMPLES[dimension]
    require_nodes(grid.size, MOST_NODES)
    offsets = (np.arange(count) + 0.5) / count - 0.5
    axes = [
        np.add.outer(a, h * offsets).ravel() for a, h in zip(grid.axes, grid.spacing, strict=True)
    ]
    masks = ((axis > 0) & (axis < side) for axis, side in zip(axes, grid.sides, strict=True))
    within = reduce(np.logical_and.outer, masks)
    values = values_on(tuple(axes))

    def whole_field(omega: float) -> ComplexArray:
        k = medium.wavenumber(omega)
        fine = (squared_wavenumber(omega, values) - k**2) * within
        split = fine.reshape([length for nodes in grid.shape for length in (nodes, count)])
        contrast = split.mean(axis=tuple(range(1, 2 * dimension, 2))).ravel()
        antennas = skeleton_of(k, np.vstack([sources, sensors]), grid.sides)
        waves = Scatterer(k, grid, antennas, len(sources)).solve(contrast, TOLERANCE)
        return direct_wave(k, sources, sensors) + waves.scattered

    with one_blas_thread():
        value = np.array(list(in_threads(whole_field, omegas.tolist())))
    if not np.isfinite(value).all():
        raise InputError.at(
            "/truth",
            "The waves in this object do not converge. Ask for more `cells`, or check its units.",
        )
    value *= scaling.time**2 / scaling.length**dimension / problem.flux_scale
    value = noise.added_to(value.view(float)).view(complex)
    value[:, distances(sources, sensors) <= SAME_PLACE] = complex(np.nan, np.nan)
    return Survey(frequency / problem.frequency_scale, value, *points)
