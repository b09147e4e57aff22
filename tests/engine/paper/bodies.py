"""Standing waves in bodies of any shape: W = φ cos ωt has Q = c² Δφ/φ + ω², and g = W."""

import numpy as np

from carleman_engine import Measurement, Problem
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.body import directions

SHAPE = "(2 + sin(3*x)*cos(2*y))"
SQUARE = [[-0.5, 0.5], [-0.5, 0.5]]
DISC = {"domain": SQUARE, "inside": "x^2 + y^2 < 0.25"}
RING = {"domain": SQUARE, "inside": "0.15^2 < x^2 + y^2 < 0.25"}
ELLIPSE = {"domain": [[-0.5, 0.5], [-0.3, 0.3]], "inside": "(x/0.5)^2 + (y/0.3)^2 < 1"}
BALL = {"domain": [[-0.5, 0.5]] * 3, "inside": "x^2 + y^2 + z^2 < 0.25"}


def arc(share=1.0, axes=(0.5, 0.5), count=48):
    """Points and normals, anticlockwise from the x axis."""
    angles = 2 * np.pi * share * (np.arange(count) + 0.5) / count
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    normals = rays / axes
    return rays * axes, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def sphere():
    normals = np.vstack([directions(3, 150), -directions(3, 150)])
    return normals / 2, normals


def high_faces():
    along, ends = np.linspace(-0.48, 0.48, 25), np.full(25, 0.5)
    points = np.vstack([np.column_stack([ends, along]), np.column_stack([along, ends])])
    return points, np.repeat(np.eye(2), 25, axis=0)


def standing(body, sensors, duration, omega=2.0, **settings):
    points, normals = sensors
    problem = Problem(
        **body, initial_displacement=SHAPE, boundary_value=f"{SHAPE}*cos({omega}*t)"
    ).with_settings(**settings)
    x, y = points.T[:2]
    slope = 3 * np.cos(3 * x) * np.cos(2 * y) * normals[:, 0]
    slope -= 2 * np.sin(3 * x) * np.sin(2 * y) * normals[:, 1]
    t = np.linspace(0, duration, 300)
    return problem, Measurement(t, np.outer(np.cos(omega * t), slope), points)


def standing_potential(x, y, *z, speed=1.0, omega=2.0):
    wave = np.sin(3 * x) * np.cos(2 * y)
    return omega**2 - 13 * speed**2 * wave / (2 + wave)


def prepared(*arguments, **keys):
    return Experiment.prepare(*standing(*arguments, **keys))


def error_in_body(experiment, outcome, exact):
    nodes = np.meshgrid(*experiment.scaling.user_axes(outcome.grid.axes), indexing="ij")
    mask, wanted = experiment.model.body.mask(outcome.grid), exact(*nodes)
    difference = outcome.potential * experiment.scaling.potential - wanted
    return np.linalg.norm(difference[mask]) / np.linalg.norm(wanted[mask])
