"""How to reconstruct. A setting that is left out is chosen from the problem and the record."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from carleman_engine.problem.model import NOT_BOOLEAN, Number, Part

Positive = Annotated[float, Field(gt=0), NOT_BOOLEAN]
# The outer bounds keep squares and quotients within floating point.
NotNegative = Annotated[float, Field(ge=0, le=1e30), NOT_BOOLEAN]
_Ratio = Annotated[float, Field(ge=1e-3), NOT_BOOLEAN]
_Cells = Annotated[int, Field(ge=4, le=10**9), NOT_BOOLEAN]
ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)


def one_message(message: str) -> WrapValidator:
    """A union would otherwise give one error for each of its members."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(message) from None

    return WrapValidator(validate)


class Settings(Part):
    """How to reconstruct. A setting that is left out is chosen, and the result reports it."""

    pointer: ClassVar[str] = "/problem/settings"
    other_names: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("n", "nx", "grid", "resolution"), "'cells'"),
        **dict.fromkeys(("maxiter", "max_iter"), "'max_iterations'"),
        "alpha": "'min_displacement'",
        "algorithm": "'method'",
    }

    method: Annotated[Literal["auto", "paper", "paper_proven"], ANY_CASE] = "auto"
    """`auto` is a Carleman start with a least-squares finish. `paper` is Algorithm 4 as
    published, and `paper_proven` is Algorithm 3."""
    cells: Annotated[
        _Cells | list[_Cells] | None,
        one_message("Give a whole number of cells, at least 4, or a list with one for each axis."),
    ] = Field(None, examples=[100, [64, 32]])
    """Cells of the potential's grid: one number, or one for each axis."""
    cfl: _Ratio | None = Field(None, examples=[1.0])
    """Time step over space step, on the problem scaled to c = 1 and a longest side of 1."""
    s: Positive | None = Field(None, examples=[100])
    """The Carleman parameter, on the scaled problem."""
    beta: Annotated[_Ratio, Field(le=1)] | None = Field(None, examples=[0.99])
    """β in the weight |x − x0|² − βt², on the scaled problem."""
    x0: Annotated[
        Number | list[Number] | None,
        one_message("Give a number, or a list with one number for each axis."),
    ] = Field(None, examples=[-0.3, [-0.3, -0.3]])
    """The centre of the weight, outside the scaled domain. One number serves every axis."""
    penalty: bool | None = None
    """Whether to add the term that damps high frequencies."""
    progressive: bool | None = None
    """Whether to use the progressive decomposition."""
    solver: Annotated[Literal["auto", "lu", "cholesky", "cg"], ANY_CASE] = "auto"
    """The linear solver: sparse LU, Cholesky, or matrix-free conjugate gradients."""
    max_iterations: Annotated[int, Field(ge=1, le=10**9), NOT_BOOLEAN] | None = None
    """Stop after this many iterations."""
    step_tolerance: NotNegative | None = Field(None, examples=[1e-5])
    """The paper's ε0: stop when |q_k+1 − q_k|² / |q_1 − q_0|² is below it."""
    misfit_tolerance: NotNegative | None = Field(None, examples=[1e-5])
    """The paper's ε1: stop when |flux − record|² / |record|² is below it."""
    smoothing: Annotated[
        NotNegative | Literal["auto"] | None,
        ANY_CASE,
        one_message("Give a width from 0 to 1e30, in the record's time unit, or 'auto'."),
    ] = Field(None, examples=["auto", 0.01])
    """Width of the Gaussian that smooths the record, in its time unit. 0 turns it off."""
    min_displacement: NotNegative | None = None
    """The paper's α: the potential is not updated where |w0| is below it."""
    fill: Annotated[Literal["zero", "interpolate"] | None, ANY_CASE] = None
    """What the potential is where |w0| is below `min_displacement`."""

    def cell_counts(self, dimension: int) -> tuple[int, ...] | None:
        """`cells`, with one number for each axis."""
        if self.cells is None:
            return None
        return (self.cells,) * dimension if isinstance(self.cells, int) else tuple(self.cells)
