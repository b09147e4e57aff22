"""Functions of space and time, in the user's units, however they were given."""

from collections.abc import Sequence
from typing import Any

from carleman_engine.errors import InputError
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.problem.field import Field
from carleman_engine.problem.field_spec import as_spec
from carleman_engine.problem.formula.parser import parse_formula
from carleman_engine.problem.formula.program import Formula
from carleman_engine.problem.formula.tokens import FormulaError
from carleman_engine.problem.formula_field import FormulaField
from carleman_engine.problem.function_field import FunctionField
from carleman_engine.problem.sampled_field import SampledField
from carleman_engine.problem.samples import Samples

__all__ = ["Field", "make_field"]


def make_field(
    spec: Any,
    domain: Sequence[Sequence[float]],
    pointer: str,
    *,
    allow_time: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Field:
    """From a number, a formula, `{"values": ...}`, an array or a function f(x[, y, z][, t])."""
    try:
        spec = as_spec(spec)
    except InputError as error:
        raise error.moved("", pointer) from None
    field: Field
    if isinstance(spec, Samples):
        field = SampledField(spec, domain, pointer)
    elif isinstance(spec, str):
        field = FormulaField(_parse(spec, pointer, limits), len(domain), pointer)
    elif callable(spec):
        field = FunctionField(spec, len(domain), pointer)
    else:
        field = FormulaField(Formula((spec,)), len(domain), pointer)
    if field.depends_on_time and not allow_time:
        raise InputError.at(
            pointer, "This field cannot depend on t. Only source and boundary_value can."
        )
    return field


def _parse(text: str, pointer: str, limits: Limits) -> Formula:
    try:
        return parse_formula(text, limits.formula_length, limits.formula_operations)
    except FormulaError as error:
        sentence = error.detail if error.detail.endswith((".", "?")) else f"{error.detail}."
        raise InputError.at(pointer, f"Character {error.position + 1}: {sentence}") from None
