"""Contrast source inversion with multiplicative total variation, plainly in NumPy.

It is told the sources' strength, and that the contrast is real and positive. The speed around the
object is 1, and the domain is the square from −1 to 1.
Reference: van den Berg and Abubakar, Contrast source inversion method: state of art, Progress in
Electromagnetics Research 34 (2001).
"""

import numpy as np
from scipy.special import hankel2, j1


def centres(cells):
    return (np.arange(cells) + 0.5) * 2 / cells - 1


def squares(values):
    """For each frequency, of frequencies × sources × anything."""
    return np.sum(np.abs(values) ** 2, axis=(1, 2), keepdims=True)


class Operators:
    """Richmond's cells: each is a disc of the same area."""

    def __init__(self, survey, cells):
        k, step, x = 2 * np.pi * survey.frequency[:, None, None], 2 / cells, centres(cells)
        places, radius = np.add.outer(x, 1j * x).ravel(), step / np.sqrt(np.pi)
        sources, sensors = (points @ [1, 1j] for points in (survey.sources, survey.sensors))

        def green(first, second):
            return -0.25j * hankel2(0, k * np.abs(np.subtract.outer(first, second)))

        cell = 2 * np.pi * k * radius * j1(k * radius)
        self.incident, self.to_sensors = green(sources, places), cell * green(places, sensors)
        self.data = survey.value - green(sources, sensors)
        offsets = step * np.fft.fftfreq(2 * cells, 0.5 / cells)
        apart = np.maximum(np.hypot(*np.ix_(offsets, offsets)), radius)
        kernel = -0.25j * cell * hankel2(0, k * apart)
        kernel[:, :1, :1] = -0.5j * np.pi * k * radius * hankel2(1, k * radius) - 1
        self._spectrum, self._cells = np.fft.fft2(kernel)[:, None], cells

    def to_cells(self, sources):
        n = self._cells
        spread = np.fft.fft2(sources.reshape(*sources.shape[:2], n, n), (2 * n, 2 * n))
        return np.fft.ifft2(spread * self._spectrum)[..., :n, :n].reshape(sources.shape)

    def from_sensors(self, values):
        return values @ self.to_sensors.conj().transpose(0, 2, 1)


def iterates(survey, cells, steps, steps_per_frequency=0):
    """The permittivity after each step. The frequencies join one by one, or all at once for 0."""
    waves, count = Operators(survey, cells), len(survey.frequency)
    back = waves.from_sensors(waves.data)
    sources = back * squares(back) / squares(back @ waves.to_sensors)
    field, data_weight = waves.incident + waves.to_cells(sources), 1 / squares(waves.data)
    contrast, direction, gradient = None, 0 * sources, None
    for step in range(steps):
        used = np.arange(count)[:, None, None] * steps_per_frequency <= step
        if contrast is None:
            products = np.sum(used * (sources * field.conj()).real, axis=(0, 1))
            contrast = np.maximum(products / np.sum(used * np.abs(field) ** 2, axis=(0, 1)), 0)
        state_weight = 1 / squares(contrast * waves.incident)
        left, state = waves.data - sources @ waves.to_sensors, contrast * field - sources
        adjoint = state - waves.to_cells(contrast * state.conj()).conj()
        new = -data_weight * waves.from_sensors(left) - state_weight * adjoint
        if gradient is not None:
            turn = np.sum((new.conj() * (new - gradient)).real, axis=(1, 2), keepdims=True)
            direction = direction * np.maximum(turn, 0) / squares(gradient)
        direction, gradient = direction + new, new
        moved = waves.to_cells(direction)
        curvature = data_weight * squares(direction @ waves.to_sensors)
        curvature = curvature + state_weight * squares(direction - contrast * moved)
        length = -np.sum((new.conj() * direction).real, axis=(1, 2), keepdims=True) / curvature
        sources, field = sources + length * direction, field + length * moved
        state_error = np.sum(used * state_weight * squares(state))
        error = state_error + np.sum(used * data_weight * squares(left))
        weights = used * state_weight
        diagonal = np.sum(weights * np.abs(field) ** 2, axis=(0, 1)).reshape(cells, cells)
        pull = np.sum(weights * (sources * field.conj()).real, axis=(0, 1)).reshape(cells, cells)
        last = contrast.reshape(cells, cells)
        contrast = _regularised(last, diagonal, pull, error, state_error / used.sum()).ravel()
        yield 1 + contrast.reshape(cells, cells)


def _regularised(last, diagonal, pull, error, floor, sweeps=10):
    """Minimise the state's error plus `error` times a variation that is 1 at `last`."""

    def around(values):
        padded = np.pad(values, 1, mode="edge")
        return np.array([padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2]])

    weights = error / last.size / (np.sum((around(last) - last) ** 2, axis=0) / 2 + floor)
    links, contrast = (around(weights) + weights) / 2, last
    for _ in range(sweeps):
        drawn = pull + np.sum(links * around(contrast), axis=0)
        contrast = np.maximum(drawn / (diagonal + links.sum(axis=0)), 0)
    return contrast
