"""The right side of the Carleman system for one progressive stage."""

import numpy as np

from carleman_engine.carleman.system.functional import Functional, midpoints
from carleman_engine.carleman.system.stages import Stage
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import points_of


def flux_target(
    functional: Functional, stage: Stage, flux_rate: Array, precision: type = np.float64
) -> Array:
    """(s/h) Bᵀ exp(sφ) η_j μ, for μ at levels 1..steps × observed nodes."""
    weight = functional.weight
    phi = weight.phi(functional.lattice.times[1:], functional.boundary.points)
    data = flux_rate * stage.cutoff(phi) * stage.scaled_weight(phi, weight.s)
    right: Array = np.zeros((functional.lattice.steps, functional.lattice.nodes), precision)
    # Near an edge, one node is the neighbour of several faces.
    np.add.at(right.T, functional.boundary.neighbours, (functional.flux_factors * data).T)
    return right


def high_frequency_target(functional: Functional, stage: Stage, velocity: Array) -> Array:
    """Algorithm 3's s h² Hᵀ exp(sφ) H(η_j ∂t w), for ∂t w at all levels and nodes."""
    lattice, weight = functional.lattice, functional.weight
    axes = lattice.grid.axes
    cut = velocity * stage.cutoff(weight.phi(lattice.times, points_of(axes)))
    rate = np.diff(cut, axis=0) / lattice.time_step
    total = np.zeros((lattice.steps, lattice.nodes))
    for axis, slope in enumerate(functional.space_slopes):
        rows = [slice(None) if k == axis else slice(1, -1) for k in range(len(axes))]
        between = tuple(midpoints(x) if k == axis else x[1:-1] for k, x in enumerate(axes))
        phi = weight.phi(midpoints(lattice.times), points_of(between))
        target = np.diff(rate[:, *rows], axis=axis + 1) * stage.scaled_weight(phi, weight.s)
        total += target.reshape(lattice.steps, -1) @ slope
    right: Array = weight.s * (functional.time_slope.T @ total)
    return right
