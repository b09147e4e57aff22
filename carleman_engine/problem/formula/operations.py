"""Everything that a formula may compute."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    apply: Callable[..., Any]
    fewest_arguments: int = 1
    most_arguments: int = 1


def _special(name: str) -> Operation:
    def apply(values: Any) -> Any:
        import scipy.special  # slow to import, and few formulas need it

        return getattr(scipy.special, name)(values)

    return Operation(apply)


def _condition(test: Callable[..., Any], arguments: int = 2) -> Operation:
    """Conditions give 0 or 1, so that they can be added and subtracted."""
    return Operation(lambda *values: test(*values).astype(float), arguments, arguments)


def _power(base: Any, exponent: Any) -> Any:
    # The general power is ten times slower than these products.
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):
        square = np.square(base)
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    return np.power(base, exponent)


_MANY = 64
_NUMPY_NAMES = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh "
    "exp expm1 log log2 log10 log1p sqrt cbrt abs sign floor ceil"
)

FUNCTIONS: dict[str, Operation] = {
    **{name: Operation(getattr(np, name)) for name in _NUMPY_NAMES.split()},
    "sech": Operation(lambda values: 1 / np.cosh(values)),
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "heaviside": Operation(lambda values, at_zero=0.5: np.heaviside(values, at_zero), 1, 2),
    "atan2": Operation(np.atan2, 2, 2),
    "mod": Operation(np.mod, 2, 2),
    "pow": Operation(_power, 2, 2),
    "hypot": Operation(lambda *values: reduce(np.hypot, values), 2, 3),
    "min": Operation(lambda *values: reduce(np.minimum, values), 2, _MANY),
    "max": Operation(lambda *values: reduce(np.maximum, values), 2, _MANY),
    "clip": Operation(np.clip, 3, 3),
    "where": Operation(lambda test, then, otherwise: np.where(test != 0, then, otherwise), 3, 3),
}

SYNONYMS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    "ln": "log",
    "fabs": "abs",
    "sgn": "sign",
    "step": "heaviside",
    "power": "pow",
    "minimum": "min",
    "maximum": "max",
    "if": "where",
}

COMPARISONS: dict[str, Operation] = {
    "<": _condition(np.less),
    "<=": _condition(np.less_equal),
    ">": _condition(np.greater),
    ">=": _condition(np.greater_equal),
    "==": _condition(np.equal),
    "!=": _condition(np.not_equal),
}

CONNECTIVES: dict[str, Operation] = {
    "&": _condition(np.logical_and),
    "|": _condition(np.logical_or),
    "!": _condition(np.logical_not, 1),
}

OPERATIONS: dict[str, Operation] = {
    **FUNCTIONS,
    **COMPARISONS,
    **CONNECTIVES,
    "+": Operation(np.add, 2, 2),
    "-": Operation(np.subtract, 2, 2),
    "*": Operation(np.multiply, 2, 2),
    "/": Operation(np.divide, 2, 2),
    "negate": Operation(np.negative),
}

CONSTANTS = {"pi": math.pi, "e": math.e}
VARIABLES = ("x", "y", "z", "t")
