"""The steps and short spots of a profile, each with the doubt of its place and its size."""

import math

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.results.features import Feature, worth_listing
from carleman_engine.unknowns.jumps import NEAR, find_jumps
from carleman_engine.unknowns.profile import Profile, ProfileEstimate
from carleman_engine.unknowns.unknown import DEVIATIONS, Band


def profile_features(
    profile: Profile, estimate: ProfileEstimate, departure: Array, band: Band
) -> list[Feature]:
    """By position, for a positive field. `departure` is at the nodes. A smooth part has none."""
    prior, posterior, field = estimate.prior, estimate.posterior, profile.map
    (x,), (cell,), length = profile.grid.axes, profile.grid.spacing, field.scaling.length
    values, doubts = (
        field.in_user_units(profile.grid, departure),
        np.minimum(band.below, band.above) / DEVIATIONS,
    )
    jumps = {jump.first: jump for jump in find_jumps(profile.borders, prior, posterior.reduced)}
    steps, features = np.array(prior.steps, dtype=int), []

    def deviation(nodes: list[int], weights: list[float]) -> float:
        """Of a sum over nodes. It is widened as the band is, for the model's own error."""
        row = np.bincount(nodes, weights, len(x)).astype(float)
        widening = np.max(doubts[nodes] / np.sqrt(posterior.variance[nodes] + 1e-300))
        return math.sqrt(max(row @ posterior.covariance_times(row), 0)) * max(float(widening), 1)

    for run in np.split(steps, np.flatnonzero(np.diff(steps) > NEAR) + 1) if len(steps) else []:
        first, last = int(max(run[0] - 2, 0)), int(min(run[-1] + 1, len(x) - 1))
        if not band.resolved[first]:
            continue
        jump = jumps.get(run[0] - 1)
        place = jump.place if jump else profile.borders[run - 1].mean()
        ratio = values[last] / values[0]
        feature = {
            "position": float(field.scaling.domain[0][0] + length * place),
            "position_deviation": length * (jump.deviation if jump else cell),
            "before": float(values[first]),
            "before_deviation": float(values[first] * doubts[first]),
            "after": float(values[last]),
            "after_deviation": float(values[last] * doubts[last]),
            "height": float(departure[last] - departure[first]),
            "height_deviation": deviation([first, last], [-1, 1]),
            "ratio_to_head": float(ratio),
            "ratio_to_head_deviation": float(ratio * deviation([0, last], [-1, 1])),
        }
        if not jump:
            nodes, half = list(range(first, last + 1)), (last - first - 1) / 2
            weights = [length * cell * each for each in (-half, *[1] * len(nodes[2:]), -half)]
            feature["area"] = float(departure[nodes] @ weights)
            feature["area_deviation"] = deviation(nodes, weights)
        features.append(feature)
    return worth_listing(features, length * cell)
