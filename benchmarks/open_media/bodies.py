"""Objects in an open plane, by their permittivity, and surveys of them."""

from dataclasses import replace

import numpy as np

from benchmarks.problems import true_values
from carleman_engine import Problem, simulate

# Two discs above a ring, after Belkebir and Tijhuis.
AUSTRIA = (
    "(heaviside(0.04-(x-0.3)^2-(y-0.6)^2)+heaviside(0.04-(x+0.3)^2-(y-0.6)^2)"
    "+heaviside(0.36-x^2-(y+0.2)^2)-heaviside(0.09-x^2-(y+0.2)^2))"
)
FREQUENCIES = (0.5, 1.0, 1.5, 2.0)


def ring(radius, count, **keys):
    return {"ring": {"radius": radius, "count": count, **keys}}


def line(height, count):
    return {"line": {"from": [-1.5, height], "to": [1.5, height], "count": count}}


LAYOUTS = {
    "around": {"sources": ring(3, 16), "sensors": ring(3.2, 48, first_angle=2)},
    "through": {"sources": line(1.5, 12), "sensors": line(-1.5, 32)},
    "one side": {"sources": line(1.6, 12), "sensors": line(1.4, 32)},
}


def plane(**keys):
    known = {"domain": [[-1, 1]] * 2, "boundaries": "absorbing", "unknown": "wave_speed"}
    return Problem(**known | LAYOUTS["around"] | keys)


def bumps(random):
    """Two to four, each from 0.1 to 0.25 wide."""
    parts = []
    for _ in range(random.integers(2, 5)):
        (x, y), width = random.uniform(-0.4, 0.4, 2), random.uniform(0.1, 0.25)
        height = random.uniform(0.3, 1.0) * (1 if random.uniform() < 0.75 else -0.3)
        parts.append(f"({height:.3f})*exp(-((x-({x:.3f}))^2+(y-({y:.3f}))^2)/{2 * width**2:.4f})")
    return "+".join(parts)


def blocks(random):
    """One to three ellipses or rectangles at any angle, which may overlap."""
    parts = []
    for _ in range(random.integers(1, 4)):
        (x, y), (a, b) = random.uniform(-0.4, 0.4, 2), random.uniform(0.12, 0.4, 2)
        turn = np.exp(1j * random.uniform(0, np.pi))
        along = f"((({turn.real:.4f})*(x-({x:.3f}))+({turn.imag:.4f})*(y-({y:.3f})))/{a:.3f})^2"
        across = f"((({turn.real:.4f})*(y-({y:.3f}))-({turn.imag:.4f})*(x-({x:.3f})))/{b:.3f})^2"
        is_round = random.uniform() < 0.6
        shape = f"1-{along}-{across}" if is_round else f"1-{along})*heaviside(1-{across}"
        height = random.uniform(0.3, 1.2) * (1 if random.uniform() < 0.75 else -0.25)
        parts.append(f"({height:.3f})*heaviside({shape})")
    return "+".join(parts)


def both(random):
    return f"0.6*({bumps(random)})+{blocks(random)}"


def survey_of(problem, contrast, noise, frequencies=FREQUENCIES, seed=0):
    """`contrast` is the permittivity less 1. `noise` is a share of each frequency's scattering."""
    how = {"frequencies": frequencies, "samples": len(frequencies)}
    survey = simulate(problem, f"(1+{contrast})^-0.5", **how)
    scattered = survey.value - simulate(problem, 1, cells=5, **how).value
    sizes = np.sqrt(np.nanmean(np.abs(scattered) ** 2, axis=(1, 2), keepdims=True) / 2)
    # No instrument tells an echo from a direct wave to better than this.
    least = 1e-3 * np.sqrt(np.nanmean(np.abs(survey.value) ** 2, axis=(1, 2), keepdims=True))
    draws = np.random.default_rng(seed).normal(size=(*scattered.shape, 2)) @ [1, 1j]
    return replace(survey, value=survey.value + np.maximum(noise * sizes, least) * draws)


def error_of(permittivity, axes, contrast):
    """Relative L2, at every node, edges included."""
    exact = true_values(contrast, axes)
    return float(np.linalg.norm(permittivity - 1 - exact) / np.linalg.norm(exact))
