"""Exact elements for a medium that is constant in each, at many complex frequencies.

An element of width h has a stiffness G = A/h and an inertia M = A h (s² + Q)/c², each with its
loss. With z = M/G, the transfer matrix of the element is the same as the symmetric matrix

    [g + y,   −g  ]        g = G √z / sinh √z
    [ −g,    g + y]        y = M tanh(√z / 2) / √z

from the values at its ends to the outward fluxes times A. So there is no dispersion at any h.
Every array has the frequencies along its first axis.
"""

import numpy as np

from carleman_engine.numerics.arrays import ComplexArray, Mask
from carleman_engine.runtime.compiled import compiled

# With |w| below this, the series are exact to 1e-11, and ten times quicker than a root and an exp.
_SERIES_RADIUS = 0.25


@compiled
def _half_angle(w: complex) -> tuple[complex, complex, complex]:
    """cosh √w, sinh √w / √w, and the derivative of the second in w."""
    if w.real**2 + w.imag**2 < _SERIES_RADIUS**2:
        even = 1 + w * (1 / 2 + w * (1 / 24 + w * (1 / 720 + w * (1 / 40320 + w * (1 / 3628800)))))
        slope = 1 / 6 + w * (1 / 60 + w * (1 / 1680 + w * (1 / 90720 + w * (1 / 7983360))))
        return even, even - 2 * w * slope, slope
    root = np.sqrt(w)
    even, odd = np.cosh(root), np.sinh(root) * _inverse(root)
    return even, odd, (even - odd) * _inverse(2 * w)


@compiled
def _inverse(value: complex) -> complex:
    """Not finite for zero, where a complex division would raise."""
    return value.conjugate() * (1 / (value.real**2 + value.imag**2))


@compiled
def couplings(stiffness: ComplexArray, inertia: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """g and y."""
    series, shunt = np.empty_like(stiffness), np.empty_like(stiffness)
    for k in range(stiffness.shape[0]):
        for e in range(stiffness.shape[1]):
            even, odd, _ = _half_angle(0.25 * inertia[k, e] * _inverse(stiffness[k, e]))
            both = _inverse(even * odd)
            series[k, e] = stiffness[k, e] * both
            shunt[k, e] = 0.5 * inertia[k, e] * odd * odd * both
    return series, shunt


@compiled
def solve(
    series: ComplexArray, shunt: ComplexArray, ends: ComplexArray, held: Mask, loads: ComplexArray
) -> ComplexArray:
    """The values at the nodes. `ends` adds to the two outer diagonal entries.

    At an end that is `held`, the load is the value itself. The elimination carries the admittance
    of all that lies to the left, which has no cancellation at low frequencies.
    """
    count = series.shape[1]
    values, ratios = np.empty_like(loads), np.empty(count, dtype=np.complex128)
    for k in range(len(loads)):
        admittance, load = ends[k, 0], loads[k, 0]
        for e in range(count):
            g, y = series[k, e], shunt[k, e]
            if e == 0 and held[0]:
                ratios[e], values[k, e], admittance = 0, load, g + y
            else:
                pivot = _inverse(admittance + y + g)
                ratios[e], values[k, e] = g * pivot, load * pivot
                admittance = y + (admittance + y) * ratios[e]
            load = loads[k, e + 1] + g * values[k, e]
        values[k, count] = loads[k, count] if held[1] else load * _inverse(admittance + ends[k, 1])
        for e in range(count - 1, -1, -1):
            values[k, e] += ratios[e] * values[k, e + 1]
    return values


@compiled
def sensitivities(
    stiffness: ComplexArray, inertia: ComplexArray, wave: ComplexArray, adjoint: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """The derivatives of −adjointᵀ K wave in each element's log G and M, for the whole matrix K."""
    by_stiffness, by_inertia = np.empty_like(stiffness), np.empty_like(stiffness)
    for k in range(stiffness.shape[0]):
        for e in range(stiffness.shape[1]):
            z = inertia[k, e] * _inverse(stiffness[k, e])
            even, odd, slope = _half_angle(0.25 * z)
            g = _inverse(even * odd)
            g_slope = -0.25 * g * g * (slope * even + 0.5 * odd * odd)
            y = 0.5 * odd * odd * g
            y_slope = 0.25 * odd * slope * g + 0.5 * odd * odd * g_slope
            across = (adjoint[k, e] - adjoint[k, e + 1]) * (wave[k, e] - wave[k, e + 1])
            beside = adjoint[k, e] * wave[k, e] + adjoint[k, e + 1] * wave[k, e + 1]
            by_stiffness[k, e] = (
                inertia[k, e] * z * y_slope * beside - stiffness[k, e] * (g - z * g_slope) * across
            )
            by_inertia[k, e] = -(g_slope * across + (y + z * y_slope) * beside)
    return by_stiffness, by_inertia
