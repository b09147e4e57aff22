"""The whole field of a point source beside a uniform disc or ball at the origin, by its series."""

import numpy as np
from scipy import special

ORDERS = np.arange(40)


def whole_field(k, inner, radius, sources, sensors):
    """Sources × sensors, for the wavenumbers around the body and in it, and exp(+iωt)."""
    is_ball = sources.shape[1] == 3
    n = ORDERS + 0.5 * is_ball
    far = [np.linalg.norm(points, axis=1)[:, None] for points in (sources, sensors)]
    cosine = np.clip(sources @ sensors.T / (far[0] * far[1].T), -1, 1)[..., None]
    apart = np.linalg.norm(sources[:, None] - sensors, axis=2)

    # Spherical functions are these over √r, and that factor cancels in the matching.
    slope = inner * special.jvp(n, inner * radius) / special.jv(n, inner * radius)
    regular = k * special.jvp(n, k * radius) - slope * special.jv(n, k * radius)
    outgoing = k * special.h2vp(n, k * radius) - slope * special.hankel2(n, k * radius)
    sent, heard = (special.hankel2(n, k * r) / r ** (0.5 * is_ball) for r in far)
    terms = -regular / outgoing * sent[:, None] * heard
    if is_ball:
        angular = -0.125j * (2 * ORDERS + 1) * special.eval_legendre(ORDERS, cosine)
        direct = np.exp(-1j * k * apart) / (4 * np.pi * apart)
    else:
        angular = -0.25j * np.where(ORDERS, 2, 1) * np.cos(ORDERS * np.arccos(cosine))
        direct = -0.25j * special.hankel2(0, k * apart)
    return direct + np.sum(terms * angular, axis=2)


def on_sphere(radius, count):
    """A spiral that covers it evenly."""
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.exp(2.4j * np.arange(count))
    return radius * np.column_stack(
        [np.sqrt(1 - z**2) * turn.real, np.sqrt(1 - z**2) * turn.imag, z]
    )
