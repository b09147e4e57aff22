"""What plots, summaries and reports need of a result.

`Result` shows itself with them, so they do not import it.
"""

from collections.abc import Mapping
from typing import Any, Protocol

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, Axes, Mask
from carleman_engine.problem.units import Units
from carleman_engine.problem.unknown import HasUnknown, UnknownName
from carleman_engine.records.traces import FluxTraces
from carleman_engine.results.bands import FurtherBand
from carleman_engine.results.layout import Layout


class ResultView(HasUnknown, Protocol):
    @property
    def axes(self) -> Axes: ...
    @property
    def recovered(self) -> Array: ...
    @property
    def lower(self) -> Array | None: ...
    @property
    def upper(self) -> Array | None: ...
    @property
    def resolved(self) -> Mask: ...
    @property
    def bands(self) -> Mapping[UnknownName, FurtherBand]: ...
    @property
    def wave_speed(self) -> Array | None: ...
    @property
    def stop_reason(self) -> str: ...
    @property
    def iterations(self) -> int: ...
    @property
    def history(self) -> tuple[dict[str, Any], ...]: ...
    @property
    def misfit(self) -> float: ...
    @property
    def warnings(self) -> tuple[Notice, ...]: ...
    @property
    def fits(self) -> tuple[FluxTraces, ...]: ...
    @property
    def calibration(self) -> tuple[dict[str, Any], ...]: ...
    @property
    def features(self) -> tuple[dict[str, Any], ...]: ...
    @property
    def plain_trace(self) -> dict[str, Any] | None: ...
    @property
    def details(self) -> dict[str, Any]: ...
    @property
    def inputs(self) -> dict[str, Any] | None: ...
    @property
    def layout(self) -> Layout | None: ...


def given_problem(result: ResultView) -> Mapping[str, Any]:
    """Empty for a result that an earlier release saved."""
    problem: Mapping[str, Any] = result.inputs["problem"] if result.inputs else {}
    return problem


def title_of(result: ResultView) -> str:
    """The problem's name, or else its files'. It may be empty."""
    files = result.inputs["files"] if result.inputs else ()
    names = [file["name"] for file in files if file["name"]]
    of_files = f"{names[0]} and {len(names) - 1} more" if len(names) > 1 else "".join(names)
    return " ".join(str(given_problem(result).get("name") or of_files).split())


def unit_of(result: ResultView, quantity: str) -> str:
    """Of `length`, `time`, an unknown or a fitted term. Empty if `units` do not say."""
    problem = given_problem(result)
    if quantity == "section" and problem.get("section") is None:
        return ""  # It is a ratio to 1.
    return Units.model_construct(**problem.get("units") or {}).of(quantity)


def with_unit(name: str, result: ResultView, quantity: str) -> str:
    """Such as "x (m)"."""
    return f"{name} ({unit})" if (unit := unit_of(result, quantity)) else name
