"""A term, and what the data have said about the terms so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from carleman_engine.numerics.arrays import Array


@dataclass(frozen=True)
class Term:
    """Its coefficients are independent and N(0, scale²).

    The scale is 0 if the term is absent, and otherwise log-uniform from `least` to `largest`.
    """

    name: str
    experiment: int | None
    """None for one that all experiments share."""
    least: float = field(compare=False)
    largest: float = field(compare=False)
    is_certain: bool = field(default=False, compare=False)
    """It is present, whatever the data say."""
    is_positive: bool = field(default=False, compare=False)
    is_noise: bool = field(default=False, compare=False)
    """It can mimic most of a field, so the field's prior is chosen first without it."""
    is_factor: bool = field(default=False, compare=False)
    """It may do no more than scale the field."""
    candidates: float = field(default=1.0, compare=False)
    """Among how many like it the term was picked, as the frequency of a hum is."""

    @property
    def usual(self) -> float:
        return float((self.least * self.largest**2) ** (1 / 3))


Values = Mapping[Term, float]
"""Of terms that enter the forward model. One that is left out is 0."""


class ChannelTerm(NamedTuple):
    """A term that is added to the data, with coefficients of its belief in each channel."""

    term: Term
    columns: Array
    """Rows × channels × coefficients."""


class Belief(NamedTuple):
    """The posterior of one term."""

    scale: float
    """Of the Gaussian prior that stands in for the mixture of all scales."""
    presence: float
    """The probability that it is not absent."""
    mean: Array
    deviation: Array
    """Both are channels × coefficients, or 1 × 1."""


@dataclass(frozen=True)
class Calibration:
    values: Values = field(default_factory=dict)
    beliefs: Mapping[Term, Belief] = field(default_factory=dict)

    def value(self, term: Term) -> float:
        """Of a single coefficient, also if it is too small to enter the forward model."""
        if term in self.values or term not in self.beliefs:
            return self.values.get(term, 0.0)
        return float(self.beliefs[term].mean.item())

    def scale(self, term: Term) -> float:
        """Before the data have spoken, only a certain term has one."""
        if term in self.beliefs:
            return self.beliefs[term].scale
        return term.largest if term.is_certain else 0.0

    def presence(self, term: Term) -> float:
        return self.beliefs[term].presence if term in self.beliefs else 0.0

    @classmethod
    def starting_at(cls, values: Values) -> Self:
        """These terms are taken to be present, and all others absent."""
        values = {term: value for term, value in values.items() if value}
        beliefs = {
            term: Belief(abs(value), 1.0, np.full((1, 1), value), np.full((1, 1), abs(value)))
            for term, value in values.items()
        }
        return cls(values, beliefs)

    @property
    def has_terms(self) -> bool:
        return any(belief.presence >= 0.5 for belief in self.beliefs.values())

    def for_sharper_data(self, factor: float) -> Self:
        """An unlikely term keeps its small say, which less variance would turn into a full one."""
        beliefs = {
            term: belief
            if belief.presence >= 0.5
            else belief._replace(scale=belief.scale / factor**0.5)
            for term, belief in self.beliefs.items()
        }
        return replace(self, beliefs=beliefs)

    def generous_scale(self, term: Term) -> float:
        return max(self.scale(term), 0.0 if term.is_noise else term.usual)
