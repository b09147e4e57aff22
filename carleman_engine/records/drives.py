"""Check that what drives the body is known and finite for as long as the record lasts."""

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.consistency import probe
from carleman_engine.problem.document import Problem
from carleman_engine.problem.sampled_field import SampledField

# Even times from the release to the end. Those for a source are few, as each costs a whole field.
_SIGNAL_TIMES, _SOURCE_TIMES = 2001, 65
_TIMES_AT_A_POINT = 10_000
"""About so many of the record's own times, at which a source is tried in one place."""


def check_drives(problem: Problem, t: Array) -> None:
    """`t` has the times of the record. A field raises InputError where it is not finite."""
    for signal in problem.signals().values():
        signal.field.require_until(t[-1])
        if not isinstance(signal.field, SampledField):
            signal.at(np.append(np.linspace(0, t[-1], _SIGNAL_TIMES), t))
    source, boundary = problem.field("source"), problem.field("boundary_value")
    for field in filter(None, (source, boundary)):
        field.require_until(t[-1])
    if source and source.depends_on_time and not isinstance(source, SampledField):
        probe(source, problem.domain, np.linspace(0, t[-1], _SOURCE_TIMES))
        source.at(np.mean(problem.domain, axis=1), t[:: 1 + len(t) // _TIMES_AT_A_POINT])
