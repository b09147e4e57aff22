import math

import numpy as np
import pytest

from carleman_engine import Limits
from carleman_engine.problem.fields import make_field
from carleman_engine.problem.formula import operations
from tests.engine.input.records import refusal

X, Y, T = 0.3, 0.7, 1.1
PI = math.pi


def value(formula, **options):
    field = make_field(formula, [[0, 1], [0, 1]], "/f", allow_time=True, **options)
    return field.at([[X, Y]], [T]).item()


VALUES = {
    "2+sin(πx)": 2 + math.sin(PI * X),
    "2x": 2 * X,
    "2 x y": 2 * X * Y,
    "2pixy": 2 * PI * X * Y,
    "x(1-x)(2+y)": X * (1 - X) * (2 + Y),
    "xsin(y)cos(t)": X * math.sin(Y) * math.cos(T),
    "2exp(x)": 2 * math.exp(X),
    "2e-1": 0.2,
    "2e-x": 2 * math.e - X,
    "1.5D+2 + .5 + 2.": 152.5,
    "x^2": X**2,
    "x**3": X**3,
    "x^4 + x^2.5": X**4 + X**2.5,
    "x² + y⁻¹": X**2 + 1 / Y,
    "-x^2": -(X**2),
    "2^-x": 2**-X,
    "2^3^2": 512,
    "(-x)^5": -(X**5),
    "2x^2(1-x)": 2 * X**2 * (1 - X),
    "e^(-x)sin(y)": math.exp(-X) * math.sin(Y),
    "1 - x - y": 1 - X - Y,
    "1/x/y": 1 / X / Y,
    "1/2*x": X / 2,
    "2x/3": 2 * X / 3,
    "np.sin(np.pi*x) + math.e + numpy.arctan(y)": math.sin(PI * X) + math.e + math.atan(Y),
    "Sin(Pi*x)": math.sin(PI * X),
    "SIN(PI*X)": math.sin(PI * X),
    "Sin[Pi x]": math.sin(PI * X),
    "x.^2 .* y ./ 2": X**2 * Y / 2,
    "sin(%pi*x) + %e": math.sin(PI * X) + math.e,
    "2·x − 3×y ÷ 4": 2 * X - 3 * Y / 4,
    "sin^2(x) + cos²(x)": 1,
    "√x + 2√(y+1)": math.sqrt(X) + 2 * math.sqrt(Y + 1),
    "|x - 0.5| + |y|": 0.2 + Y,
    "ln(x) + log(y) + log10(100)": math.log(X * Y) + 2,
    "erf(x) + sech(y)": math.erf(X) + 1 / math.cosh(Y),
    "heaviside(x-0.5) + 2 Heaviside(y-0.5)": 2,
    "heaviside(0) + np.heaviside(0, 1)": 1.5,
    "x < 0.5": 1,
    "(x < 0.5) + (y ≥ 0.5) - (t == 1)": 2,
    "-(x ~= 1)": -1,
    "0.2 < x <= 0.4": 1,
    "0.1 < x < 0.2": 0,
    "0 < x < y < 0.5": 0,
    "x > 0.2 & y < 0.5": 0,
    "(x > 0.5) || (y > 0.5)": 1,
    "not x > 0.5 and y > 0.5": 1,
    "where(x < 0.5, 1, 1/0) + if(y < 0.5, 1, 5)": 6,
    "max(x, y, t) + min(x, 0) + clip(t, 0, 1) + mod(7, 4)": T + 4,
    "hypot(3, 4) + atan2(y, x)": 5 + math.atan2(Y, X),
}


@pytest.mark.parametrize("formula", VALUES)
def test_a_formula_has_its_value(formula):
    assert value(formula) == pytest.approx(VALUES[formula], rel=1e-14)


FAULTS = {
    "": "ends where",
    "sin(x": "')' should follow",
    "x)": "Character 2",
    "sinn(x)": "Did you mean 'sin'?",
    "k*x": "Unknown name 'k'",
    "x2": "Unknown name",
    "sin x": "in brackets",
    "sin^-1(x)": "after the argument",
    "2 3": "Expected an operator",
    "0,5*x": "decimals with a point",
    "sin(0,5*x)": "decimals with a point",
    "heaviside(x-0,5)": "decimals with a point",
    "1/2x": "can mean",
    "x/2π": "can mean",
    "e^2x": "can mean",
    "2|x|+|y|": "abs(",
    "t/T": "Both t and T",
    "2 = w": "right-hand side",
    "max(x)": "needs 2",
    "z": "has only x and y",
    "1e999": "too large",
    "1/(x-0.3)": "not finite at x = 0.3",
    "sqrt(-x)": "not finite",
    "9^9^9^9": "not finite",
    "__import__('os').system('true')": "Unknown name",
    "x.__class__": "no meaning",
    "np.load(x)": "Unknown name",
    "(" * 200 + "x" + ")" * 200: "nested",
    "-" * 200 + "x": "nested",
    "x" + "^x" * 200: "nested",
    "x" + "+x" * 2001: "2000 operations",
    "0<(" * 30 + "x" + ")<1" * 30: "2000 operations",
    "x" + " " * 10_000: "limit is 10000",
}


@pytest.mark.parametrize("formula", FAULTS, ids=lambda formula: formula[:30])
def test_a_fault_is_explained(formula):
    fault = refusal(value, formula)
    assert fault.pointer == "/f"
    assert FAULTS[formula] in fault.detail


def test_the_limits_can_be_moved():
    long_sum = "x" + "+x" * 9_999
    wide = Limits(formula_length=20_000, formula_operations=10_000)
    assert value(long_sum, limits=wide) == pytest.approx(10_000 * X)
    assert "2 operations" in refusal(value, "x+x+x+x", limits=Limits(formula_operations=2)).detail


def test_a_term_is_computed_only_on_the_axes_that_it_uses(monkeypatch):
    sizes = []
    counting = operations.Operation(lambda values: sizes.append(values.size) or np.sin(values))
    monkeypatch.setitem(operations.OPERATIONS, "sin", counting)
    field = make_field("sin(x) sin(y) sin(t)", [[0, 1], [0, 1]], "/f", allow_time=True)
    assert field.on_grid([np.ones(5), np.ones(6)], np.ones(7)).shape == (7, 5, 6)
    assert sizes == [5, 6, 7]
