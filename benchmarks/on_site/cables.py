"""Cables by the telegrapher's equations, in a form that no inversion here uses.

The conductor's resistance is the same in every piece, and the dielectric follows a power law.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from carleman_engine import FrequencyResponse, Measurement

SPEED, PORT = 2e8, 50.0
LOADS = {"free": np.inf, "fixed": 0.0, "absorbing": PORT}


@dataclass(frozen=True)
class Cable:
    length: float
    faults: tuple = ()
    """The start, the end and the impedance of each piece that is not of 50 ohm."""
    load: float = np.inf
    top: float = 5e8
    """The highest frequency that is measured, in hertz."""
    nepers: float = 0.3
    """Lost in one crossing at half of `top`, in equal parts by the conductor and the dielectric."""
    noise: float = 1e-3
    seed: int = 0

    def impedance(self, x):
        values = np.full(len(x), PORT)
        for first, last, impedance in self.faults:
            values[(first <= x) & (x < last)] = impedance
        return values

    def reflection(self, s):
        middle, edges = (
            np.pi * self.top,
            [0, *(x for each in self.faults for x in each[:2]), self.length],
        )
        rate = self.nepers / self.length
        skin, angle = PORT * rate * np.sqrt(2 * s / middle), rate * SPEED / middle
        voltage, current = (1.0, 0.0) if np.isinf(self.load) else (self.load, 1.0)
        for first, last in zip(edges[-2::-1], edges[:0:-1], strict=True):
            (impedance,) = self.impedance(np.array([(first + last) / 2]))
            series = s * impedance / SPEED + skin
            shunt = s / (impedance * SPEED) * (s / middle) ** (-2 * angle / np.pi)
            own, phase = (
                np.sqrt(series / shunt),
                s * np.sqrt(series * shunt / s**2) * (last - first),
            )
            voltage, current = (
                np.cosh(phase) * voltage + own * np.sinh(phase) * current,
                np.sinh(phase) / own * voltage + np.cosh(phase) * current,
            )
        return (voltage - PORT * current) / (voltage + PORT * current)

    def sweep(self, count=None):
        """By default with an echo from three times the length turning once between frequencies."""
        count = count or max(201, round(6 * self.top * self.length / SPEED))
        frequency = np.linspace(self.top / count, self.top, count)
        noise = np.random.default_rng(self.seed).normal(size=(count, 2)) @ [1, 1j]
        values = self.reflection(2j * np.pi * frequency) + self.noise * noise
        return FrequencyResponse(frequency, values.reshape(-1, 1, 1), np.array([PORT]))

    @property
    def edge(self):
        """The time and the width of a step that has died away at `top`."""
        return 5 / self.top, 0.8 / self.top

    def step(self, height):
        start, width = self.edge
        return f"{height / 2}*(1 + erf((t - {start})/{width}))"

    def trace(self, height=0.25, crossings=3.0):
        """The voltage at the port after a step."""
        (start, width), step = self.edge, 0.2 / self.top
        count = round((start + crossings * self.length / SPEED) / step)
        t = step * np.arange(8 * count)
        decay = 16 / t[-1]
        s = decay + 2j * np.pi * np.fft.rfftfreq(len(t), step)
        sent = np.fft.rfft(height / 2 * (1 + erf((t - start) / width)) * np.exp(-decay * t))
        wave = (np.fft.irfft(sent * (1 + self.reflection(s)), len(t)) * np.exp(decay * t))[:count]
        noise = 2 * height * self.noise * np.random.default_rng(self.seed).normal(size=count)
        return Measurement(t[:count], (wave + noise)[:, np.newaxis])

    def problem(self, end="unknown", length=None, step=None):
        """By default with a generous length. `step` is the height of one, or "unknown"."""
        keys = {
            "domain": [[0, length or self.length * (1.3 if end == "unknown" else 1)]],
            "wave_speed": SPEED,
            "unknown": "impedance",
            "impedance": PORT,
            "boundaries": {"x_low": "port", "x_high": end},
        }
        if step is None:
            return keys
        wave = step if step == "unknown" else self.step(step)
        return keys | {"incident": {"x_low": wave}, "measured": "value"}


def random_cable(seed, load=None):
    """Of 10 to 200 wavelengths, with one to three faults from a tenth of a wavelength to three."""
    random = np.random.default_rng(seed)
    length, wavelengths = 10 ** random.uniform(0.3, 2.3), 10 ** random.uniform(1, 2.3)
    wavelength, count = length / wavelengths, random.integers(1, 4)
    faults = []
    for slot in np.sort(random.choice(4, count, replace=False)):
        width = min(wavelength * 10 ** random.uniform(-1, 0.5), 0.1 * length)
        first = length * (0.15 + 0.2 * slot + random.uniform(0, 0.05))
        ratio = (1 + 10 ** random.uniform(-1.5, -0.2)) ** random.choice([-1, 1])
        faults.append((first, first + width, PORT * ratio))
    return Cable(
        length,
        tuple(faults),
        random.choice([np.inf, 0.0, PORT, 25.0, 100.0]) if load is None else load,
        wavelengths * SPEED / length,
        10 ** random.uniform(-1.3, 0.1),
        10 ** random.uniform(-3.3, -2),
        seed,
    )
