"""The problems that the accuracy and speed benchmarks share."""

import numpy as np
from scipy.interpolate import CubicSpline

from carleman_engine import Problem
from carleman_engine.problem.fields import make_field

DURATIONS = {1: 1.3, 2: 1.9, 3: 2.3}
SCORED_NODES = {1: 2001, 2: 201, 3: 41}


def unit_problem(dimension, **keys):
    """The paper's setting: the unit box, with w0 = 2 + Π sin(πx) and the boundary held at 2."""
    sines = "*".join(f"sin(pi*{name})" for name in "xyz"[:dimension])
    return Problem(domain=[[0, 1]] * dimension, **{"initial_displacement": f"2+{sines}"} | keys)


def true_values(potential, axes):
    return make_field(potential, [[axis[0], axis[-1]] for axis in axes], "").on_grid(axes)


def relative_error(values, axes, potential, baseline=0):
    """L2 error over the truth's distance from the baseline, by cubic splines on a fine grid."""
    fine = [np.linspace(axis[0], axis[-1], SCORED_NODES[len(axes)]) for axis in axes]
    for k, (axis, wanted) in enumerate(zip(axes, fine, strict=True)):
        values = CubicSpline(axis, values, axis=k)(wanted)
    exact = true_values(potential, fine)
    return float(np.linalg.norm(values - exact) / np.linalg.norm(exact - baseline))


def judge(result, truth, baseline=0.0):
    """Over the nodes in the body: the share inside the band, and the relative L2 error."""
    in_body = np.isfinite(result.recovered)
    exact = true_values(truth, result.axes)[in_body]
    inside = (result.lower[in_body] <= exact) & (exact <= result.upper[in_body])
    error = np.linalg.norm(result.recovered[in_body] - exact) / np.linalg.norm(exact - baseline)
    return float(inside.mean()), float(error)


def is_given_up(result):
    return any(notice.code == "poor_fit" for notice in result.warnings)


def random_smooth_potential(random, dimension):
    """A formula: six plane waves of random direction, wavenumber and phase, falling in size."""
    terms = []
    for number in range(6):
        direction = random.normal(size=dimension)
        wave = direction / np.linalg.norm(direction) * np.pi * (number + random.uniform(0, 1))
        phase = "+".join(f"({k:.4f})*{name}" for k, name in zip(wave, "xyz", strict=False))
        size, shift = random.normal() / (1 + number), random.uniform(0, 2 * np.pi)
        terms.append(f"({size:.4f})*cos({phase}+{shift:.4f})")
    return "+".join(terms)
