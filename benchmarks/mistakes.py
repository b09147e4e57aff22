"""What the default method gives when the problem or the instrument is not as stated."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks import problems
from benchmarks.table import print_table
from carleman_engine import InputError, Measurement, Problem, reconstruct, simulate

POTENTIAL = "1+sin(2*pi*x)"
RIGHT = {"domain": [[0, 1]], "initial_displacement": "2+sin(pi*x)"}
SETTINGS = ((1.3, 0.0), (1.3, 0.02), (2.5, 0.02))
"""The record's length, and the paper's α, which is twice the noise's standard deviation."""


def slow_noise(t):
    noise = gaussian_filter1d(np.random.default_rng(0).normal(size=(len(t), 1)), 0.03 / t[1], 0)
    return 0.01 * noise / noise.std()


def another_object(t, flux):
    """A body that is 1.4 times as long, with another potential."""
    other = Problem(domain=[[0, 1.4]], initial_displacement="2+1.4*sin(pi*x/1.4)")
    return t, simulate(other, "3*x", t[-1], samples=len(t)).flux


# The keys that are stated wrongly, and what the instrument does to (t, flux).
MISTAKES = {
    "None": ({}, None),
    "Wave speed 1% high": ({"wave_speed": 1.01}, None),
    "Wave speed 10% high": ({"wave_speed": 1.1}, None),
    "Wave speed 30% high": ({"wave_speed": 1.3}, None),
    "The wrong w0": ({"initial_displacement": "2+sin(pi*x)+0.5*sin(2*pi*x)^3"}, None),
    "Another object's record": ({}, another_object),
    "w0 3% high in the middle": ({"initial_displacement": "2+sin(pi*x)+0.1*sin(pi*x)^2"}, None),
    "Gain 2% high": ({}, lambda t, flux: (t, 1.02 * flux)),
    "Offset of 1% of the flux": ({}, lambda t, flux: (t, flux + 0.03)),
    "Drift to 1% of the flux": ({}, lambda t, flux: (t, flux + 0.03 * t[:, None] / t[-1])),
    "Clock 0.01 late": ({}, lambda t, flux: (t + 0.01, flux)),
    "Slow noise of 0.3%": ({}, lambda t, flux: (t, flux + slow_noise(t))),
}


def outcome(keys, distort, made):
    t, flux = distort(made.t, made.flux) if distort else (made.t, made.flux)
    try:
        result = reconstruct(Problem(**RIGHT | keys), Measurement(t, flux, made.sensors))
    except InputError:
        return "refused"
    error = problems.relative_error(result.potential, result.axes, POTENTIAL)
    return " ".join([f"{error:.2g}", *(f"`{notice.code}`" for notice in result.warnings)])


def main():
    records = [simulate(Problem(**RIGHT), POTENTIAL, t, noise=noise) for t, noise in SETTINGS]
    print_table(
        ["Mistake", *(f"T = {t}, noise {noise / 2:.0%}" for t, noise in SETTINGS)],
        ([name, *(outcome(*how, made) for made in records)] for name, how in MISTAKES.items()),
    )


if __name__ == "__main__":
    main()
