"""One hypothesis, as the pipeline's optimiser sees it."""

from dataclasses import dataclass

from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.sections.hypothesis import Hypothesis
from carleman_engine.physics.sections.model import Evaluation, LineModel


@dataclass(frozen=True)
class SectionsForward(Forward):
    """The model counts the numbers of `line` in deviations of their priors."""

    model: LineModel
    line: Hypothesis

    def solve(self, part: Array) -> Evaluation:
        return Evaluation(self.model, self.line.at(self.line.values_at(part)))

    def predict(self, model: Array, values: Values) -> Prediction:
        data, found = self.model.reading.data, self.solve(model).data
        samples, misfit = found.reshape(data.shape), relative_misfit(found, data.ravel())
        return Prediction(found, 0 * found, samples, 0 * samples, misfit, data.shape[1])

    def jacobian(self, model: Array, values: Values) -> Array:
        return self.solve(model).jacobian() * self.line.table[:, 2:3]
