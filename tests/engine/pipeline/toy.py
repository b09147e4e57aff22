"""A whole physics in one file: each sensor reads the fields through a blur that moves with time."""

from dataclasses import dataclass, replace

import numpy as np

from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.inversion.excess import ExcessErrors
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.objective import Dataset
from carleman_engine.numerics.grid import Grid
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.pipeline.physics import Physics
from carleman_engine.pipeline.state import Assessment, Level, RecordFit
from carleman_engine.records.traces import FluxTraces
from carleman_engine.unknowns.maps import field_map
from carleman_engine.unknowns.modal import ModalField, modes_on
from carleman_engine.unknowns.stack import Stack

WIDTH = 0.04
MIXING = np.array([[1.0, 1.0], [1.0, -2.0]])
"""Fields × sensors."""


def blur(t, x):
    """Times × nodes."""
    weights = np.exp(-(((t[:, np.newaxis] - x) / WIDTH) ** 2))
    weights[:, [0, -1]] /= 2
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass
class Blurred(Forward):
    unknowns: Stack
    t: np.ndarray
    record: np.ndarray
    grid = Grid((1.0,), (200,))

    def predict(self, model, values):
        fields = [each.values(part, self.grid) for each, part in self.unknowns.slices(model)]
        samples = blur(self.t, *self.grid.axes) @ np.transpose(fields) @ MIXING[: len(fields)]
        misfit = relative_misfit(samples, self.record)
        return Prediction(samples.ravel(), 0 * samples.ravel(), samples, 0 * samples, misfit, 2)

    def jacobian(self, model, values):
        rows = blur(self.t, *self.grid.axes)
        return np.vstack(
            [
                np.kron(np.transpose([each.pullback(part, self.grid, row) for row in rows]), gains)
                for (each, part), gains in zip(self.unknowns.slices(model), MIXING, strict=False)
            ]
        )


class Toy(Physics):
    """It takes a problem whose name lists the fields to find."""

    levels = (Level(0, Grid((1.0,), (16,))), Level(1, Grid((1.0,), (40,))))
    working_bytes = 0

    def __init__(self, runs):
        self.runs, self.t, self.record = runs, runs[0].measurement.t, runs[0].measurement.flux

    @classmethod
    def of(cls, runs):
        return cls(runs) if (runs[0].problem.name or "").startswith("toy ") else None

    def with_cells(self, cells):
        return self

    @property
    def samples(self):
        return self.record.size

    def traces(self):
        return [FluxTraces(self.t, np.array([[0.0], [1.0]]), self.record)]

    def unknowns(self, level):
        maps = [field_map(self.problem, name) for name in self.problem.name.split()[1:]]
        return Stack(tuple(ModalField(each, level.grid, modes_on(level.grid)) for each in maps))

    def datasets(self, view, tick):
        record, forward = self.record, Blurred(self.unknowns(view.level), self.t, self.record)
        errors = ExcessErrors(record, np.full_like(record, self.problem.noise.absolute**2), 1.0)
        return [
            Dataset(forward, record.ravel(), errors, np.full(record.size, 1 / np.sum(record**2)))
        ]

    def assess(self, fitter, solution, answer):
        traces = replace(self.traces()[0], fitted=answer.fit.predictions[0].samples)
        return Assessment([RecordFit(traces, answer.fit.misfit, Remainder(solution.unexplained))])
