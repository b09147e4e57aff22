"""Recognise a flipped sign or a wrong unit from the flux at t = 0.

The flux then equals the outward normal derivative of w0, whatever the potential. The sensors of
a face are pooled into one series, weighted by that derivative, so that their noise averages out.
"""

import math
from dataclasses import dataclass

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.problem.document import Problem
from carleman_engine.records.expected_flux import Expected
from carleman_engine.records.record import Record
from carleman_engine.records.sensors import describe_face, describe_point
from carleman_engine.records.starting_flux import Estimates, estimate_start
from carleman_engine.records.timing import crossing_time

# A smaller difference is an error of calibration or of the model, and shows as a poor fit.
_TOLERANCE = 0.2
# Each of many sensors is a chance for a false alarm, so one alone needs stronger evidence.
_STRICTER_FOR_ONE, _WEAKEST_ONE = 3, 0.2


@dataclass(frozen=True)
class _Comparison:
    expected: Expected
    measured: Estimates

    def _distance(self, scale: float) -> Array:
        value, low, high = self.expected
        values, slack = scale * self.measured.values, _TOLERANCE * np.abs(value)
        distance: Array = np.maximum(low - slack - values, values - high - slack)
        return distance

    def contradicted(self, scale: float = 1.0, strictness: float = 1.0) -> Mask:
        """One estimate is clearly off, and none agrees."""
        distance = self._distance(scale)
        off = (distance > strictness * abs(scale) * self.measured.margins).any(axis=0)
        value, low, high = self.expected
        # Where w0 is about flat at the boundary, no factor can be told from an offset.
        telling = np.abs(value) > 0.25 * (high - low)
        verdict: Mask = off & (distance > 0).all(axis=0) & telling
        return verdict

    def agrees(self) -> bool:
        """For one series."""
        surest = self.measured.margins[:, 0].argmin()
        return bool(self._distance(1.0)[surest, 0] <= self.measured.margins[surest, 0])

    def best(self, series: int) -> tuple[float, float]:
        """The surest estimate, and its margin."""
        index = self.measured.margins[:, series].argmin()
        return self.measured.values[index, series], self.measured.margins[index, series]


def check_sign_and_unit(
    problem: Problem, record: Record, expected: Expected, mirrored: Expected | None = None
) -> None:
    """`mirrored` is for a string's other end, if the problem does not say where its sensor is."""
    size = np.abs(expected.value)
    faces = np.unique(record.faces[size > 0])
    if not faces.size:
        return
    # Sensors × faces. Each column gives a weighted mean of the flux times the expected sign.
    weights = (record.faces[:, np.newaxis] == faces) * expected.value[:, np.newaxis]
    weights /= np.abs(weights).sum(axis=0)
    pooled = _compare(problem, record, expected, weights)
    wrong = pooled.contradicted()
    if wrong.any():
        if mirrored is not None and (advice := _other_end(problem, record, expected, mirrored)):
            raise fault(advice)
        raise fault(_explain(problem, record, expected, pooled, faces, wrong))
    if len(record.faces) > len(faces):
        single = _compare(problem, record, expected, None)
        wrong = single.contradicted(strictness=_STRICTER_FOR_ONE)
        wrong &= size > _WEAKEST_ONE * size.max()
        ratio = single.measured.values / expected.value
        wrong &= ((ratio < 0.2) | (ratio > 5)).all(axis=0)
        if wrong.any():
            raise fault(
                f"{_observation(record, expected, single, int(wrong.argmax()))} That holds for "
                f"{wrong.sum()} of {len(wrong)} sensors, so no flux_scale fits. Check their sign "
                "and unit, and that the columns are in the order of the sensors."
            )


def _compare(
    problem: Problem, record: Record, expected: Expected, weights: Array | None
) -> _Comparison:
    steps = np.abs(np.diff(record.flux, axis=0))
    # A converter's last bit hides whatever is smaller, without any scatter to show for it.
    resolution = steps.min(axis=0, where=steps > 0, initial=np.inf)
    resolution[(steps > 0).all(axis=0)] = 0
    allowance = resolution
    if problem.noise:
        allowance += problem.noise.absolute + problem.noise.relative * np.abs(record.flux[0])
    series = record.flux
    if weights is not None:
        value, low, high = expected
        middle, reach = (low + high) / 2 @ weights, (high - low) / 2 @ np.abs(weights)
        expected = Expected(value @ weights, middle - reach, middle + reach)
        series, allowance = series @ weights, allowance @ np.abs(weights)
    values, margins = estimate_start(record.t, series, crossing_time(problem))
    return _Comparison(expected, Estimates(values, margins + allowance))


def _observation(record: Record, expected: Expected, single: _Comparison, sensor: int) -> str:
    return (
        f"At t = 0 the flux at {describe_point(record.sensors[sensor])} is about "
        f"{single.best(sensor)[0]:.3g}, but it must equal the outward normal derivative of "
        f"initial_displacement, {expected.value[sensor]:.3g}."
    )


def _other_end(
    problem: Problem, record: Record, expected: Expected, mirrored: Expected
) -> str | None:
    single = _compare(problem, record, expected, None)
    if not _Comparison(mirrored, single.measured).agrees():
        return None
    (measured, margin), other = single.best(0), problem.domain[0][1 - record.faces[0]]
    advice = (
        f"{_observation(record, expected, single, 0)} It does match the other end. No `sensors` "
        f'are given, so if the sensor is there, add "sensors": [[{other:g}]].'
    )
    # Any other factor would fit the start by chance, and give a wrong potential.
    scale = _round_scale(expected.value[0] / measured, margin / abs(measured)) if measured else 2.0
    if math.log10(abs(scale)).is_integer():
        cause = "the sign is flipped" if scale < 0 else "the unit is wrong"
        mended = scale * problem.flux_scale
        return f"{advice} If not, {cause}: set flux_scale to {mended:g} in the problem."
    return f"{advice} If not, check initial_displacement and the sensor's calibration."


def _explain(
    problem: Problem,
    record: Record,
    expected: Expected,
    pooled: _Comparison,
    faces: Indices,
    wrong: Mask,
) -> str:
    first = int(wrong.argmax())
    single = _compare(problem, record, expected, None)
    sensor = int(np.argmax(np.abs(expected.value) * (record.faces == faces[first])))
    seen = _observation(record, expected, single, sensor)
    measured, margin = pooled.best(first)
    if abs(measured) <= max(margin, 1e-30 * pooled.expected.value[first]):
        return (
            f"{seen} The record starts too near zero to tell which flux_scale would fit. Check "
            "its unit, initial_displacement, and that no offset was removed, as AC coupling does."
        )
    scale = _round_scale(pooled.expected.value[first] / measured, margin / abs(measured))
    flipped, rescaled = scale < 0, abs(scale) != 1
    if pooled.contradicted(scale).any():
        name = describe_face(problem.domain, int(faces[first]))
        hint = (
            "Its sign is flipped: on a low face the outward derivative is minus the derivative "
            "along the axis."
            if flipped
            else "Check its unit and initial_displacement."
        )
        return (
            f"{seen} The flux at {name} needs a factor of {scale:g} that does not fit the other "
            f"faces, so no single flux_scale does. {hint} Correct those columns, and check that "
            "they are in the order of the sensors."
        )
    if single.contradicted(scale).mean() > 0.25:
        return (
            f"{seen} The sensors differ by different factors, so no flux_scale fits. Check "
            "initial_displacement, and that the columns are in the order of the sensors."
        )
    causes = ["the sign is flipped"] * flipped + ["the unit is wrong"] * rescaled
    return (
        f"{seen} It looks as if {' and '.join(causes) or 'the gain is off'}. If so, set "
        f"flux_scale to {scale * problem.flux_scale:g} in the problem. If not, check "
        "initial_displacement and the sensors."
    )


def _round_scale(scale: float, uncertainty: float) -> float:
    """A power of ten if the estimate allows it, or else three digits."""
    decade = math.copysign(10.0 ** round(math.log10(abs(scale))), scale)
    if abs(scale / decade - 1) <= min(max(uncertainty, 0.05), 0.5):
        return decade
    return float(f"{scale:.3g}")
