"""Exact solutions, which share no scheme with any solver: W is picked, and f derived from it."""

import numpy as np

from carleman_engine import Measurement, Problem

WAVENUMBERS = (3.0, 2.0, 1.5)


def potential(*x):
    return 1 + np.cos(4 * x[0] + sum(x[1:]))


def _phase(x):
    return sum(k * axis for k, axis in zip(WAVENUMBERS, x, strict=False))


def driven_problem(domain, wave_speed=1.0, **keys):
    """W = (2 + sin(k·x)) cos t + x sin 2t: a source, an initial velocity and a moving boundary."""
    names = "xyz"[: len(domain)]
    phase = "+".join(f"{k}*{name}" for k, name in zip(WAVENUMBERS, names, strict=False))
    stiffness = wave_speed**2 * sum(k**2 for k in WAVENUMBERS[: len(domain)])
    wave = f"((2+sin({phase}))*cos(t)+x*sin(2*t))"
    free = f"(({stiffness}-1)*sin({phase})-2)*cos(t)-4*x*sin(2*t)"
    return Problem(
        domain=domain,
        wave_speed=wave_speed,
        initial_displacement=f"2+sin({phase})",
        initial_velocity="2*x",
        boundary_value=wave,
        source=f"{free}+(1+cos(4*{'+'.join(names)}))*{wave}",
        **keys,
    )


def driven_flux(domain, sensors, t):
    columns = []
    for sensor in np.asarray(sensors, dtype=float):
        axis, side = next(
            (k, e) for k, ends in enumerate(domain) for e in (0, 1) if sensor[k] == ends[e]
        )
        slope = WAVENUMBERS[axis] * np.cos(_phase(sensor)) * np.cos(t) + (axis == 0) * np.sin(2 * t)
        columns.append((2 * side - 1) * slope)
    return np.column_stack(columns)


def driven_measurement(domain, sensors, duration, samples=600):
    t = np.linspace(0, duration, samples)
    return Measurement(t, driven_flux(domain, sensors, t), np.array(sensors, dtype=float))


def standing_wave(length, speed, omega, waves, samples, size=1.0):
    """W = φ cos ωt with φ = size · (2 + sin(waves · x / length)), which has Q = c² φ''/φ + ω².

    Gives the problem, the flux at the high end over 1.4 crossings, and Q as a function of x.
    """
    shape = f"{size}*(2+sin({waves}*x/{length}))"
    problem = Problem(
        domain=[[0, length]],
        wave_speed=speed,
        initial_displacement=shape,
        boundary_value=f"{shape}*cos({omega}*t)",
    )
    t = np.linspace(0, 1.4 * length / speed, samples)
    flux = size * waves / length * np.cos(waves) * np.cos(omega * t)

    def exact(x):
        sine = np.sin(waves * x / length)
        return omega**2 - (waves * speed / length) ** 2 * sine / (2 + sine)

    return problem, Measurement(t, flux), exact
