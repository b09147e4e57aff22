"""Mistakes in a survey's description that its record gives away.

Most show in the direct wave, which does not depend on the object: the record is compared with the
one that is described, and with those that each mistake would give.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.arrays import Array, ComplexArray, Mask
from carleman_engine.numerics.grid import Grid, points_of
from carleman_engine.physics.scattering.errors import reach_of
from carleman_engine.physics.scattering.tones import Tone, direct_wave
from carleman_engine.records.traces import evenly
from carleman_engine.waves.open.green import distances, green

# So many of each are enough to tell a direct wave.
TONES, SOURCES, SENSORS = 3, 6, 96
# A rival must explain this much more of the record's power. With few sensors, chance gives the
# second number over their count.
DECISIVE, BY_CHANCE = 0.15, 3.0
# Factors by which distances in wavelengths are commonly wrong.
FACTORS = (1e-3, 1e-2, 1e2, 1e3, 2 * np.pi, 0.5 / np.pi)
# Angles of a ring that are tried, before the best is refined.
TURNS = 360
# Patterns with less than this share of the most power cannot come from the domain.
UNREACHED = 1e-5
# A record has no direct wave if it holds less than this share of what one would put there.
ABSENT = 0.1
# A place outside is named if it explains this many times what any inside does, and this share.
CLEARER, LEAST_SHARE = 2.0, 0.02
# The search for it covers this many sides of the domain, with about so many points.
SEARCHED_SIDES, SEARCHED_POINTS = 3, 4000


class Mistake(NamedTuple):
    cause: str
    pointer: str


class _Sample(NamedTuple):
    """Some sources and sensors of a tone, with a record of theirs."""

    k: complex
    sources: Array
    sensors: Array
    record: ComplexArray
    measured: Mask

    def likeness(self, direct: ComplexArray) -> float:
        """The share of the record's power that this wave explains, with any strengths."""
        direct = direct * self.measured
        products = np.abs(np.sum(direct.conj() * self.record, axis=1)) ** 2
        powers = np.sum(np.abs(direct) ** 2, axis=1) * np.sum(np.abs(self.record) ** 2, axis=1)
        return float(np.mean(products / np.where(powers > 0, powers, 1)))


def find_mistake(tones: Sequence[Tone]) -> Mistake | None:
    """For the tones of one survey, by rising frequency."""
    chosen = [tones[row] for row in evenly(len(tones), TONES)]
    samples = [
        _sample(t, t.whole(t.data) if t.background is None else t.background) for t in chosen
    ]
    stated = np.mean([s.likeness(direct_wave(s.k, s.sources, s.sensors)) for s in samples])
    needed = stated + max(DECISIVE, BY_CHANCE / samples[0].measured.sum(axis=1).mean())
    if _lacks_direct_wave(chosen[0]):
        return Mistake(
            "The record holds no direct wave, so it seems to be the scattered field alone. Give "
            "the whole field: add the survey without the object to it.",
            "/measurement/value",
        )
    if needed >= 1:
        return None
    likeness, mistake = max(_rivals(samples, chosen[0].sensors), key=lambda rival: rival[0])
    return mistake if likeness > needed else None


def object_outside(
    residuals: Sequence[tuple[Tone, ComplexArray]], scaling: Scaling
) -> Mistake | None:
    """If what a fit leaves is best explained by a small scatterer beyond the domain."""
    sides = np.array(scaling.sides)
    cells = round(SEARCHED_POINTS ** (1 / len(sides)))
    region = Grid(tuple(sides + SEARCHED_SIDES - 1), (cells,) * len(sides))
    places = points_of(region.axes).reshape(-1, len(sides)) - (SEARCHED_SIDES - 1) / 2
    shares, chosen = np.zeros(len(places)), residuals[:TONES]
    for tone, left in chosen:
        k, nearest = tone.k, min(region.spacing)
        sent, heard = (
            green(k, np.maximum(distances(points, places), nearest), len(sides))
            for points in (tone.sources, tone.sensors)
        )
        products = np.abs(np.sum(sent * (left.conj() @ heard), axis=0)) ** 2
        powers = np.sum(np.abs(sent) ** 2 * (tone.measured @ np.abs(heard) ** 2), axis=0)
        shares += np.nan_to_num(products / (powers * np.vdot(left, left).real)) / len(chosen)
    is_inside = ((places >= 0) & (places <= sides)).all(axis=1)
    if shares.max() < max(CLEARER * shares[is_inside].max(initial=0), LEAST_SHARE):
        return None
    place = scaling.origin + scaling.length * places[shares.argmax()]
    return Mistake(
        f"Something outside the domain scatters, near ({', '.join(f'{x:.2g}' for x in place)}). "
        "Widen `domain` until it holds the whole object.",
        "/problem/domain",
    )


def _sample(tone: Tone, record: ComplexArray) -> _Sample:
    sources = np.flatnonzero(tone.measured.any(axis=1))
    sources = sources[evenly(len(sources), SOURCES)]
    sensors = np.flatnonzero(tone.measured[sources].any(axis=0))
    sensors = sensors[evenly(len(sensors), SENSORS)]
    points, part = (tone.sources[sources], tone.sensors[sensors]), np.ix_(sources, sensors)
    return _Sample(tone.k, *points, record[part], tone.measured[part])


def _rivals(samples: Sequence[_Sample], sensors: Array) -> Iterator[tuple[float, Mistake]]:
    """Each mistake, with the likeness of the direct wave that it implies."""
    mirrored = [s.likeness(direct_wave(s.k, s.sources, s.sensors).conj()) for s in samples]
    yield (
        float(np.mean(mirrored)),
        Mistake(
            "The direct wave runs backwards, so the record has the time factor exp(−iωt). Give its "
            "complex conjugate: change the sign of the imaginary parts.",
            "/measurement/value",
        ),
    )
    for factor in FACTORS:
        scaled = [s.likeness(direct_wave(factor * s.k, s.sources, s.sensors)) for s in samples]
        cause = (
            f"In the record the antennas are {factor:.3g} times as many wavelengths apart as the "
            "problem says. Check the units of `sources` and `sensors` (millimetres for metres?) "
            "and of the frequencies, which are cycles for each unit of time (`frequency_scale`)."
        )
        yield float(np.mean(scaled)), Mistake(cause, "/problem/sensors")
    centre = sensors.mean(axis=0)
    radii = np.linalg.norm(sensors - centre, axis=1)
    if sensors.shape[1] == 2 and len(sensors) > 2 and np.ptp(radii) < 1e-3 * radii.max():
        for is_reversed in (False, True):
            yield _turned_ring(samples, complex(*centre), complex(*sensors[0]), is_reversed)


def _turned_ring(
    samples: Sequence[_Sample], centre: complex, first: complex, is_reversed: bool
) -> tuple[float, Mistake]:
    """The record shows only how one ring stands to the other, so the sensors take the blame."""

    def likeness(angle: float, among: Sequence[_Sample]) -> float:
        found = []
        for sample in among:
            turns = (sample.sensors @ [1, 1j] - centre) / (first - centre)
            ring = centre + (first - centre) * np.exp(1j * angle) * (
                turns.conj() if is_reversed else turns
            )
            sensors = np.column_stack([ring.real, ring.imag])
            found.append(sample.likeness(direct_wave(sample.k, sample.sources, sensors)))
        return float(np.mean(found))

    step = 2 * np.pi / TURNS
    rough = max(step * np.arange(TURNS), key=lambda angle: likeness(angle, samples[:1]))
    best = max(rough + step * np.linspace(-1, 1, 21), key=lambda angle: likeness(angle, samples))
    degrees = round(float(np.degrees(best + np.angle(first - centre))), 1) % 360
    cause = (
        f"The direct wave shows the ring of sensors counted clockwise, from {degrees:g}°, or "
        "else that of the sources. A `ring` counts anticlockwise: reverse the order, or list the "
        "points."
        if is_reversed
        else f"The direct wave shows the first sensor at {degrees:g}°, or else the sources turned "
        "by as much the other way. Give the ring its `first_angle`."
    )
    return likeness(best, samples), Mistake(cause, "/problem/sensors")


def _lacks_direct_wave(tone: Tone) -> bool:
    """A direct wave has patterns across the sensors that nothing in the domain can send."""
    sample = _sample(tone, tone.whole(tone.data))
    direct = _sample(tone, tone.direct if tone.background is None else tone.background).record
    reach, shares = reach_of(tone.k, sample.sensors, tone.sides), []
    for measured, *waves in zip(sample.measured, sample.record, direct, strict=True):
        if measured.any():
            values, vectors = np.linalg.eigh(reach[np.ix_(measured, measured)])
            beyond = vectors[:, values < UNREACHED * values[-1]].conj()
            rows = np.array(waves)[:, measured]
            powers = np.maximum(np.sum(np.abs(rows) ** 2, axis=1), np.finfo(float).tiny)
            shares.append(np.sum(np.abs(rows @ beyond) ** 2, axis=1) / powers)
    recorded, expected = np.mean(shares, axis=0)
    return bool(expected > DECISIVE and recorded < ABSENT * expected)
