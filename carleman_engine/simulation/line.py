"""Records in time in 1D, by a scheme that follows the characteristics.

The time step is the transit time Δ of a layer. With the mean over the two layers at a node weighted
by their admittance,

    (1 + b) W⁺ + (1 − b) W⁻ = 2 cos(√Q Δ) · mean(neighbours of W) + Δ² f,    b = γΔ/2.

Without Q, γ and f this is d'Alembert's solution, so a kink or a jump travels with no ringing. With
them it is of second order, and stable for any Q. A line of admittance Y beyond an end adds
r = Y over the end layer's admittance to b there, and 2r (incident⁺ − incident⁻) to the right side.
"""

import math
from collections.abc import Iterator

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.problem.boundaries import FACES
from carleman_engine.records.sensors import default_sensor, place_for
from carleman_engine.simulation.layers import Layers
from carleman_engine.simulation.request import Readings, Request

# The paper's sampling: a step of 0.00033 on cells of 0.00025.
_LAYERS_PER_SAMPLE = 0.00033 / 0.00025
# Beyond the duration, so that the differences in time are centred there too.
_EXTRA_STEPS = 4
# Of a source that changes in time, evaluated at once.
_BLOCK_VALUES = 2**20
_DERIVATIVES = {"value": 0, "velocity": 1, "acceleration": 2}
_ENDS, _NEXT_TO_ENDS = np.array([0, -1]), np.array([1, -2])


def line_readings(request: Request, duration: float) -> Readings:
    problem, layers = request.problem, Layers.of(request)
    placement = place_for(problem, problem.sensors or default_sensor(problem), "/problem/sensors")
    steps = math.ceil(duration / layers.transit) + _EXTRA_STEPS
    request.require_room(duration, steps, max(len(placement.sensors), 4))
    run = _Run(request, layers, np.linspace(0, steps * layers.transit, steps + 1))
    measured = problem.measured or "flux"
    if measured == "flux":
        values = run.flux()[:, placement.faces]
    else:
        values = run.values(placement.sensors[:, 0])
        for _ in range(_DERIVATIVES[measured]):
            values = np.gradient(values, layers.transit, axis=0, edge_order=2)
    samples = max(math.ceil(duration / layers.transit / _LAYERS_PER_SAMPLE), 3) + 1
    return Readings(values, layers.transit, placement, samples)


class _Run:
    def __init__(self, request: Request, layers: Layers, times: Array) -> None:
        self._problem, self._layers, self._times = request.problem, layers, times
        self._damping = request.problem.uniform_damping
        self._node_admittance = np.convolve(layers.admittance, [1, 1])
        self._potential = self._at_nodes(layers.potential)
        self._signals = {key: signal.at(times) for key, signal in self._problem.signals().items()}

    def values(self, sensors: Array) -> Array:
        """W as time levels × sensors."""
        places = [self._layers.locate(x) for x in sensors]
        layer, share = (np.array(column) for column in zip(*places, strict=True))
        waves, _ = self._march(np.concatenate([layer, layer + 1]))
        values = (1 - share) * waves[:, : len(layer)] + share * waves[:, len(layer) :]
        # W has a kink at a pulse, which a straight line across its layer would cut off.
        for own_layer, own_share, strength in self._pulses():
            kink = np.minimum(share, own_share) * (1 - np.maximum(share, own_share))
            values += np.outer(strength * self._layers.transit, kink * (layer == own_layer))
        return np.asarray(values)

    def flux(self) -> Array:
        """As time levels × ends, from the balance of the half layer at each end."""
        layers, step = self._layers, self._layers.transit
        waves, force = self._march(np.concatenate([_ENDS, _NEXT_TO_ENDS]))
        end, inner = waves[:, :2], waves[1:-1, 2:]
        inertia = (
            np.diff(end, 2, axis=0) / step**2 + self._damping * (end[2:] - end[:-2]) / step / 2
        )
        imbalance = inertia + self._potential[_ENDS] * end[1:-1] - force[1:-1]
        slope = (end[1:-1] - inner) / step + step / 2 * imbalance
        flux = slope * layers.admittance[_ENDS] / layers.end_sections
        return np.vstack([2 * flux[0] - flux[1], flux])

    def _march(self, watched: Indices) -> tuple[Array, Array]:
        """W at these nodes and f at the ends, at each time level."""
        problem, layers, step = self._problem, self._layers, self._layers.transit
        turning = 2 * np.cos(np.sqrt(self._potential + 0j) * step).real / self._node_admittance
        from_above, from_below = turning[:-1] * layers.admittance, turning[1:] * layers.admittance
        outside = layers.loads / layers.admittance[_ENDS]
        drag = np.full(len(turning), self._damping * step / 2)
        drag[_ENDS] += outside
        entering = np.zeros((len(self._times) + 1, 2))  # from the level before the first
        for end, face in enumerate(FACES[:2]):
            if face in self._signals:
                entering[2:, end] = self._signals[face][1:]
        entering = 2 * outside * (entering[2:] - entering[:-2])

        w0, w1 = (problem.field(name) for name in ("initial_displacement", "initial_velocity"))
        assert w0 is not None
        wave = older = w0.on_grid([layers.edges])
        is_held = np.array(problem.faces) == "fixed"
        held, g = _ENDS[is_held], problem.field("boundary_value") or w0
        held_values = g.at(layers.edges[_ENDS], self._times if g.depends_on_time else None)
        held_values = np.broadcast_to(held_values, (len(self._times), 2))[:, is_held]

        waves = np.empty((len(self._times), len(watched)))
        end_forces = np.zeros((len(self._times), 2))
        waves[0], memory, gain = wave[watched], 1 - drag, 1 / (1 + drag)
        for n, force in zip(range(len(self._times) - 1), self._forces(), strict=False):
            new = step**2 * force
            new[:-1] += from_above * wave[1:]
            new[1:] += from_below * wave[:-1]
            if n == 0:  # half a step, from w0 and w1
                new = new / 2 + drag * wave + step * self._at_nodes(layers.means(w1))
            else:
                new -= memory * older
            new[_ENDS] += entering[n]
            new *= gain
            new[held] = held_values[n + 1]
            older, wave = wave, new
            waves[n + 1], end_forces[n] = wave[watched], force[_ENDS]
        return waves, end_forces

    def _forces(self) -> Iterator[Array]:
        """f at the nodes, at each time level."""
        layers, pulses = self._layers, []
        for layer, share, strength in self._pulses():
            nodes = slice(layer, layer + 2)
            spread = np.array([1 - share, share]) * layers.admittance[layer]
            pulses.append((nodes, 2 * spread / self._node_admittance[nodes], strength))
        for n, source in enumerate(self._sources()):
            force = source.copy() if pulses else source
            for nodes, spread, strength in pulses:
                force[nodes] += spread * strength[n] / layers.transit
            yield force

    def _pulses(self) -> Iterator[tuple[int, float, Array]]:
        """Where each is, and the factor of δ(τ − its place) at each time level."""
        for number, pulse in enumerate(self._problem.pulses):
            (speed,) = self._layers.speed(np.array(pulse.at))
            yield *self._layers.locate(pulse.at[0]), self._signals[str(number)] / speed

    def _sources(self) -> Iterator[Array]:
        source, layers = self._problem.field("source"), self._layers
        assert source is not None
        if not source.depends_on_time:
            still = self._at_nodes(layers.means(source))
            yield from (still for _ in self._times)
            return
        middles = layers.points.mean(axis=1)
        for times in np.array_split(
            self._times, 1 + self._times.size * len(middles) // _BLOCK_VALUES
        ):
            yield from map(self._at_nodes, source.on_grid([middles], times))

    def _at_nodes(self, in_layers: Array) -> Array:
        return np.convolve(self._layers.admittance * in_layers, [1, 1]) / self._node_admittance
