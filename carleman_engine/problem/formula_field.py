"""A field given by a formula or a number."""

from collections.abc import Sequence

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.field import AXIS_NAMES, Field
from carleman_engine.problem.formula.program import Formula


class FormulaField(Field):
    def __init__(self, formula: Formula, dimension: int, pointer: str) -> None:
        super().__init__(dimension, pointer)
        self.formula = formula
        variables = formula.variables
        if missing := sorted(variables.intersection(AXIS_NAMES[dimension:])):
            raise InputError.at(
                pointer,
                f"The formula uses {missing[0]}, but the domain has only "
                f"{' and '.join(AXIS_NAMES[:dimension])}. Add the axis to the domain, or remove it "
                "from the formula.",
            )
        self.depends_on_time = "t" in variables
        self.is_zero = not variables and float(formula.evaluate({})) == 0

    def _at(self, t: Array, space: Sequence[Array]) -> Array:
        return self.formula.evaluate({"t": t, **dict(zip(AXIS_NAMES, space, strict=False))})
