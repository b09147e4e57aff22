"""Smooth the known fields that were themselves measured, and draw what else they might be.

A release feels the second derivative of w0, which a spline through noisy samples ruins.
"""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.instrument.sample_noise import sample_noise
from carleman_engine.inversion.smoother import Smoother
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import FIELD_NAMES, Problem
from carleman_engine.problem.sampled_field import SampledField
from carleman_engine.problem.samples import Samples

# Nodes along an axis of the smoothed field, and draws for the band, by the number of axes.
NODES = {1: 201, 2: 65, 3: 33}
DRAWS = {1: 24, 2: 8, 3: 4}


@dataclass(frozen=True)
class KnownFields:
    problem: Problem
    """With the mean of each noisy field in its place."""
    smoothers: dict[str, tuple[Smoother, int]]
    """With a seed that the samples fix, so that experiments which share a field share its draws."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        smoothers: dict[str, tuple[Smoother, int]] = {}
        for name in FIELD_NAMES:
            samples = getattr(problem, name)
            if (
                not isinstance(samples, Samples)
                or samples.t is not None
                or name in problem.unknowns
            ):
                continue
            field = problem.field(name)
            assert isinstance(field, SampledField)
            sides = zip(field.nodes[1:], problem.domain, strict=True)
            axes = [(x - low) / (high - low) for x, (low, high) in sides]
            noise = sample_noise(axes, samples.values) if samples.noise is None else samples.noise
            if noise:
                nodes, is_stated = NODES[problem.dimension], samples.noise is not None
                smoother = Smoother.of(axes, samples.values, noise, nodes, is_stated=is_stated)
                smoothers[name] = smoother, zlib.crc32(samples.values.tobytes())
        means = {name: smoother.mean for name, (smoother, _) in smoothers.items()}
        return cls(_with_fields(problem, means), smoothers)

    @property
    def draws(self) -> int:
        return DRAWS[self.problem.dimension] if self.smoothers else 0

    def drawn(self, problem: Problem, number: int) -> Problem:
        """`problem` with one draw of each noisy field."""
        fields = {
            name: smoother.draw(np.random.default_rng([seed, number]))
            for name, (smoother, seed) in self.smoothers.items()
        }
        return _with_fields(problem, fields)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(
                "calibrated",
                f"The samples of {name} have a noise of about {smoother.noise:.2g}, so they were "
                "smoothed, and what that leaves open is in the band. Give more digits or more "
                'samples to narrow it, or "noise": 0 beside them if they are exact.',
            )
            for name, (smoother, _) in self.smoothers.items()
            if not smoother.is_stated
        )


def _with_fields(problem: Problem, fields: dict[str, Array]) -> Problem:
    exact = {name: Samples(values=values, noise=0) for name, values in fields.items()}
    return problem.model_copy(update=exact) if exact else problem
