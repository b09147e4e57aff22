"""Responses over frequency in 1D, by a product of the layers' transfer matrices.

In a layer, W_ττ = κ² W with κ² = s² + γs + Q and s = iω. The pair (W, F = Y W_τ) is carried from
the far end to the port. There W = a + b and F = −Y_port s (a − b), with a the wave that enters.
"""

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.simulation.layers import Layers
from carleman_engine.simulation.request import Request


def scattering(request: Request, frequency: Array, ports: int) -> ComplexArray:
    """Frequencies × ports × ports. The first `ports` ends of the problem must be ports."""
    layers, s = Layers.of(request), 2j * np.pi * frequency
    matrix = np.empty((len(s), ports, ports), dtype=complex)
    for near in range(ports):
        far = 1 - near
        is_held = request.problem.faces[far] == "fixed"
        wave = np.full(len(s), 0j if is_held else 1 + 0j)
        flow = -s * (layers.admittance[-far] if is_held else layers.loads[far])
        at_far_end = wave.copy()
        inwards = slice(None, None, 1 if near else -1)
        free = s**2 + request.problem.uniform_damping * s
        for admittance, potential in zip(
            layers.admittance[inwards], layers.potential[inwards], strict=True
        ):
            phase = np.sqrt(free + potential) * layers.transit
            # Divided by cosh, so that nothing overflows behind a barrier.
            cosh = np.cosh(phase)
            span = layers.transit * np.sinc(1j * phase / np.pi) / cosh
            wave, flow = (
                wave - span / admittance * flow,
                flow - span * admittance * (free + potential) * wave,
            )
            size = np.abs(wave) + np.abs(flow / (s * admittance))
            wave, flow, at_far_end = wave / size, flow / size, at_far_end / (size * cosh)
        entering = (wave - flow / (s * layers.loads[near])) / 2
        matrix[:, near, near] = wave / entering - 1
        if ports == 2:  # S compares powers
            matrix[:, far, near] = (
                at_far_end / entering * np.sqrt(layers.loads[far] / layers.loads[near])
            )
    return matrix
