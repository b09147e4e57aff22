"""The recovered fields as pictures and summaries show them, a speed also as a permittivity."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.problem.spelling import quote
from carleman_engine.problem.unknown import SYMBOLS, UnknownName
from carleman_engine.problem.wording import as_words
from carleman_engine.results.view import ResultView, given_problem, unit_of

SpeedAs = Literal["speed", "permittivity", "index"]

LIGHT_SPEED = 299_792_458.0
_LIGHT_IN_MATTER = (LIGHT_SPEED / 15, LIGHT_SPEED * 1.01)
"""In m/s. Radio waves are nine times slower in water, and people round the speed up to 3e8."""


class ShownField(NamedTuple):
    name: str
    symbol: str
    unit: str
    values: Array
    lower: Array | None
    upper: Array | None
    resolved: Mask

    @property
    def title(self) -> str:
        return self._with_unit(self.name.capitalize())

    @property
    def axis_label(self) -> str:
        return self._with_unit(self.symbol)

    def _with_unit(self, text: str) -> str:
        return f"{text} ({self.unit})" if self.unit else text


class Optics(NamedTuple):
    """The value is (`speed` / c) ** `power`."""

    name: str
    symbol: str
    speed: float
    power: int

    def of_speed(self, speed: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray((self.speed / np.asarray(speed, dtype=float)) ** self.power)

    def to_speed(self, value: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(self.speed / np.maximum(value, 0.0) ** (1 / self.power))


def shown_fields(result: ResultView, speed_as: SpeedAs = "speed") -> list[ShownField]:
    """One for each unknown, in the problem's order. Raises InputError."""
    optics = optics_for(result, speed_as)

    def shown(
        name: UnknownName, lower: Array | None, upper: Array | None, known: Mask
    ) -> ShownField:
        values = getattr(result, name)
        if optics is None or name != "wave_speed":
            words = as_words(name), SYMBOLS[name], unit_of(result, name)
            return ShownField(*words, values, lower, upper, known)
        low, high = (None if edge is None else optics.of_speed(edge) for edge in (upper, lower))
        return ShownField(optics.name, optics.symbol, "", optics.of_speed(values), low, high, known)

    return [
        shown(result.unknown, result.lower, result.upper, result.resolved),
        *(shown(name, b["lower"], b["upper"], b["resolved"]) for name, b in result.bands.items()),
    ]


def optics_for(result: ResultView, speed_as: SpeedAs) -> Optics | None:
    """Against the vacuum for speeds of light in m/s, and else against the reference."""
    require_speed((result.unknown, *result.bands), speed_as)
    if speed_as == "speed":
        return None
    name, symbol, power = (
        ("permittivity", "ε", 2) if speed_as == "permittivity" else ("refractive index", "n", 1)
    )
    try:
        reference = float(given_problem(result).get("wave_speed") or 1)
    except (TypeError, ValueError):  # a formula, or samples
        reference = None
    assert result.wave_speed is not None
    usual = float(np.nanmedian(result.wave_speed))
    if any(
        _LIGHT_IN_MATTER[0] <= speed <= _LIGHT_IN_MATTER[1] for speed in (reference or 0, usual)
    ):
        return Optics(name, symbol, LIGHT_SPEED, power)
    if reference is None:
        raise InputError.at(
            "/speed_as",
            f"A {name} needs a speed to compare with, and this problem's `wave_speed` is neither "
            "one number nor that of light in m/s. Show the speed itself.",
        )
    return Optics(f"{speed_as} ratio", f"{symbol}/{symbol}₀", reference, power)


def require_speed(unknowns: tuple[UnknownName, ...], speed_as: str) -> None:
    if speed_as not in get_args(SpeedAs):
        raise InputError.at(
            "/speed_as", f"Give speed, permittivity or index, not {quote(speed_as)}."
        )
    if speed_as != "speed" and "wave_speed" not in unknowns:
        raise InputError.at(
            "/speed_as",
            f"Only a wave speed can be shown as its {speed_as}, and the unknown is the "
            f"{as_words(unknowns[0])}. Leave this out.",
        )
