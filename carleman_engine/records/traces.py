"""A record and its fit, thinned to what a plot can show."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

import numpy as np

from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.numerics.arrays import Array, ComplexArray, Indices, as_array, as_lists

Over = Literal["time", "frequency", "sensors"]

SHOWN_SAMPLES: dict[Over, int] = {"time": 400, "frequency": 800, "sensors": 800}
"""A spectrum has dozens of narrow resonances where a record in time has a few pulses."""
SHOWN_SENSORS = 12
_REFINEMENTS = 4
"""Enough to catch both lobes and both feet of a pulse that fell between two even samples."""
_SYMBOLS = {"reflection": "R", "input_impedance": "Z", "response": "response"}
"""A table that is shown with no problem to say what it holds is a plain response."""


@dataclass(frozen=True)
class SurveyFit:
    """What the traces of one source cannot say of a whole survey."""

    source: int
    """The one that the traces show, from 1."""
    frequency: list[float]
    """All of them."""
    misfit: list[float] | None
    """At each frequency, over all pairs, as a share of the measured field."""
    background_misfit: list[float] | None
    """The same for the background, which shows how much the object changes."""


@dataclass(frozen=True)
class FluxTraces:
    """`measured` and `fitted` are samples × columns, and `sensors` has a point for each column.

    Over frequency, `t` is in hertz and the columns are real and imaginary parts in pairs. Over
    a survey's sensors, `t` numbers those, and each frequency has two such columns and no point.
    """

    t: Array
    sensors: Array
    measured: Array
    fitted: Array | None = None
    quantity: str = "flux"
    """flux, value, velocity, acceleration, reflection, input_impedance or scattering."""
    over: Over = "time"
    labels: tuple[str, ...] | None = None
    """A name for each column, such as "Re S11". Without them, its sensor names a column."""
    survey: SurveyFit | None = None

    @classmethod
    def thinned(
        cls,
        t: Array,
        sensors: Array,
        measured: Array,
        fitted: Array | None = None,
        *,
        quantity: str = "flux",
        over: Over = "time",
        labels: tuple[str, ...] | None = None,
    ) -> Self:
        columns = evenly(measured.shape[1], SHOWN_SENSORS)
        rows = telling_rows(t, measured[:, columns], SHOWN_SAMPLES[over])
        shown = np.ix_(rows, columns)
        return cls(
            t=t[rows],
            sensors=sensors[columns],
            measured=measured[shown],
            fitted=None if fitted is None else fitted[shown],
            quantity=quantity,
            over=over,
            labels=None if labels is None else tuple(labels[column] for column in columns),
        )

    @classmethod
    def of_response(
        cls,
        response: FrequencyResponse,
        quantity: str,
        ports: Array,
        fitted: ComplexArray | None = None,
    ) -> Self:
        """`ports` has the position of each port. `fitted` has the shape of `response.values`."""
        count = response.values.shape[1]
        entries = [(leaving, entering) for entering in range(count) for leaving in range(count)]
        names = [
            _SYMBOLS.get(quantity, f"S{leaving + 1}{entering + 1}") for leaving, entering in entries
        ]
        places = np.reshape(ports, (len(ports), -1))[[leaving for leaving, _ in entries]]

        def in_pairs(values: ComplexArray) -> Array:
            chosen = (values[:, leaving, entering] for leaving, entering in entries)
            return np.column_stack([part for entry in chosen for part in (entry.real, entry.imag)])

        return cls.thinned(
            response.frequency,
            np.repeat(places, 2, axis=0).astype(float),
            in_pairs(response.values),
            None if fitted is None else in_pairs(fitted),
            quantity=quantity,
            over="frequency",
            labels=tuple(f"{part} {name}" for name in names for part in ("Re", "Im")),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "t": self.t.tolist(),
            "sensors": self.sensors.tolist(),
            "measured": as_lists(self.measured),
            "fitted": as_lists(self.fitted),
            "quantity": self.quantity,
            "over": self.over,
            "labels": None if self.labels is None else list(self.labels),
            "survey": self.survey and asdict(self.survey),
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        labels = document.get("labels")
        return cls(
            t=np.array(document["t"], dtype=float),
            sensors=np.array(document["sensors"], dtype=float),
            measured=np.array(document["measured"], dtype=float),
            fitted=as_array(document["fitted"]),
            quantity=document.get("quantity", "flux"),
            over=document.get("over", "time"),
            labels=None if labels is None else tuple(labels),
            survey=SurveyFit(**document["survey"]) if document.get("survey") else None,
        )


def joined_pairs(columns: Array) -> ComplexArray:
    """The complex values that the columns of traces over frequency stand for."""
    return columns[:, 0::2] + 1j * columns[:, 1::2]


def frequency_scale(highest: float) -> tuple[str, float]:
    """The unit in which a sweep reads best, and its size in hertz."""
    units = (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3))
    return next(((unit, size) for unit, size in units if highest >= 5 * size), ("Hz", 1.0))


def evenly(count: int, most: int) -> Indices:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def telling_rows(t: Array, values: Array, most: int) -> Indices:
    """Half are evenly spaced. The rest go where the line through those so far misses most."""
    if len(t) <= most:
        return np.arange(len(t))
    spans = np.fmax.reduce(values) - np.fmin.reduce(values)
    columns = (values[:, spans > 0] / spans[spans > 0]).T
    rows = evenly(len(t), most // 2)
    for _ in range(_REFINEMENTS):
        miss = np.zeros(len(t))
        for column in columns:
            np.fmax(miss, np.abs(column - np.interp(t, t[rows], column[rows])), out=miss)
        worst = np.maximum.reduceat(miss, rows)
        intervals = np.argsort(-worst, kind="stable")[: most // 2 // _REFINEMENTS]
        ends = np.append(rows[1:], len(t))
        rows = np.union1d(rows, [rows[k] + miss[rows[k] : ends[k]].argmax() for k in intervals])
    return rows
