"""The table of a line's features: which are worth listing, and how they are told."""

import math
from collections.abc import Sequence
from typing import Any

Feature = dict[str, Any]
"""`kind`, `position`, and what applies of `COLUMNS`, each with a `_deviation`."""

COLUMNS = ("position", "before", "after", "ratio_to_head", "width", "area", "reflection")
# Deviations from which a change is listed.
CLEAR = 3.0
# As a logarithm. Below it, a cable's own unevenness or the form of its loss may pass for a change.
LEAST_HEIGHT = 0.005


def with_deviations(pairs: Sequence[tuple[Feature, Feature]]) -> Feature:
    """From one feature's numbers a deviation above and below, for each independent error."""
    return {
        f"{key}_deviation": math.hypot(*(above[key] - below[key] for above, below in pairs)) / 2
        for key in pairs[0][0]
    }


def worth_listing(found: Sequence[Feature], finest: float) -> list[Feature]:
    """Each with its kind. `finest` is the length in which the highest frequency turns by a radian.

    A `height` is the logarithm of `after` over `before`. It serves only to tell the kind.
    """

    def is_clear(feature: Feature, key: str, least: float) -> bool:
        return key in feature and abs(feature[key]) > max(
            CLEAR * feature[f"{key}_deviation"], least
        )

    listed = []
    for feature in sorted(found, key=lambda feature: feature["position"]):
        kinds = {
            "end": "reflection" in feature,
            "step": is_clear(feature, "height", LEAST_HEIGHT),
            "spot": is_clear(feature, "area", LEAST_HEIGHT * finest),
        }
        if kind := next((kind for kind, applies in kinds.items() if applies), None):
            numbers = {key: value for key, value in feature.items() if not key.startswith("height")}
            if kind == "end":  # Chance may carry a fitted load beyond an open or a short.
                numbers["reflection"] = min(max(numbers["reflection"], -1.0), 1.0)
            listed.append({"kind": kind, "after": None} | numbers)
    return listed


def with_slip(features: list[Feature], slip: float, origin: float) -> list[Feature]:
    """If the length was off by this share, and not the speed, each place is off in proportion."""
    key = "position_deviation"
    return [
        each | {key: math.hypot(each[key], slip * (each["position"] - origin))} for each in features
    ]


def with_doubt(value: float, deviation: float | None) -> str:
    """With as many digits as its deviation gives meaning to."""
    if not (deviation and math.isfinite(deviation)):
        return f"{value:.3g}" + ("" if deviation is None else f" ± {deviation:g}")
    decimals = 1 - math.floor(math.log10(deviation))
    return f"{round(value, decimals) + 0.0:.8g} ± {round(deviation, decimals):g}"


def told(feature: Feature, key: str) -> str:
    return with_doubt(feature[key], feature[f"{key}_deviation"] or None)


def describe_feature(feature: Feature, symbol: str, length_unit: str) -> str:
    """Such as "A step at x = 1.5 ± 0.002 m: Z from 50 to 75.1 ± 0.3"."""
    unit, before = f" {length_unit}".rstrip(), f"{feature['before']:.4g}"
    if feature["kind"] == "end":
        size = f"it reflects {told(feature, 'reflection')}"
    elif feature["kind"] == "spot":
        way = "higher" if feature["area"] > 0 else "lower"
        size = (
            f"{symbol} is {way} than {before}, and ∫ log ratio dx is {told(feature, 'area')}{unit}"
        )
    else:
        size = f"{symbol} from {before} to {told(feature, 'after')}"
        size += f" over {told(feature, 'width')}{unit}" if "width" in feature else ""
        size += f", {told(feature, 'ratio_to_head')} of the head's" * (symbol == "A")
    article = "The" if feature["kind"] == "end" else "A"
    return f"{article} {feature['kind']} at x = {told(feature, 'position')}{unit}: {size}"
