"""Why a large s fails in 2D: one minimisation, for a z that the discrete scheme itself made.

z solves z_tt − Δz = (Q − q) ∂t W from ∂t z(0) = (Q − q) w0, and the functional leaves that source
out. Making z with and without the source tells its effect from that of the grid and of rounding.
"""

import numpy as np

from benchmarks.paper.drawing import panels, title
from benchmarks.paper.setting import SINES, exact, solve
from carleman_engine.carleman.geometry import Geometry
from carleman_engine.carleman.system.conjugate_gradients import Accuracy
from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.lattice import Lattice
from carleman_engine.carleman.system.minimiser import Minimiser
from carleman_engine.carleman.system.weight import Weight
from carleman_engine.numerics.body import Body
from carleman_engine.numerics.grid import Grid

X0, BETA, SIDES = (-0.3, -0.3), 0.99, (1.0, 1.0)


def large_s():
    figure, (left, right) = panels(2, height=2.8)
    rows = []
    for cells, s in [(24, 1), (24, 3), (24, 4), (24, 5), (24, 6), (48, 6)]:
        settings = {"cells": cells, "s": s, "max_iterations": 8, "step_tolerance": 0}
        run = solve(SINES, settings, dimension=2)
        first, style = run.iterates[1], "-" if cells == 24 else "k--"
        left.semilogy(run.errors, style, linewidth=1.2, label=f"s = {s}, {cells} cells")
        error = np.abs(first.potential - exact(SINES, first.axes))
        right.plot(first.axes[0], np.diagonal(error), style, linewidth=1.2)
        plain, weighted = update_errors(cells, s)
        rows.append(
            {
                "Cells": cells,
                "s": s,
                "Error of iterate 8": run.error,
                "One update": plain,
                "In the weighted norm": weighted,
                "No source": update_errors(cells, s, has_source=False)[0],
                "No source, no penalty": update_errors(cells, s, has_source=False, penalty=False)[
                    0
                ],
            }
        )
    title(left, "Error", "iterate")
    title(right, "Error of iterate 1, from the far corner to the sensors", "x = y")
    figure.legend(loc="outside right center", fontsize=8, frameon=False)
    return figure, rows


def update_errors(cells, s, *, has_source=True, penalty=True):
    """The relative error of the first update on Q = sin 2πx sin 2πy: plain, and under exp(sφ)."""
    step, geometry = 0.5 / cells, Geometry(Body(SIDES))
    lattice = Lattice(
        Grid(SIDES, (cells,) * 2), step, int(geometry.farthest(X0) / BETA / step), geometry
    )
    whole_face = np.ones(cells - 1, dtype=bool).tobytes()
    weight = Weight(X0, BETA, s, geometry)
    functional = Functional(lattice, weight, ((1, whole_face), (3, whole_face)), penalty)

    points = lattice.interior_points()
    potential, bump = (np.sin(k * np.pi * points).prod(axis=1) for k in (2, 1))
    frequency, displacement = np.sqrt(2) * np.pi, 2 + bump
    wave_velocity = -frequency * np.outer(np.sin(frequency * lattice.times[1:-1]), bump)
    z = _leapfrog(lattice, potential * displacement, has_source * potential * wave_velocity)

    minimiser = Minimiser(functional, None, "cg", progressive=False, accuracy=Accuracy(1e-8))
    (found,) = minimiser.initial_velocities(-cells * z[1:, functional.boundary.neighbours])
    error = found.ravel() / displacement - potential
    weights = np.exp(s * weight.squared_distance(points))
    return tuple(np.linalg.norm(w * error) / np.linalg.norm(w * potential) for w in (1, weights))


def _leapfrog(lattice, velocity, source):
    minus_laplacian, step = lattice.space_wave(None), lattice.time_step
    z = [np.zeros_like(velocity), step * velocity]
    for force in source:
        z.append(2 * z[-1] - z[-2] + step**2 * (force - minus_laplacian @ z[-1]))
    return np.array(z)
