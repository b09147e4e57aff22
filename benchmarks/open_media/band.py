"""How often the 95% band holds the truth inside seeded random objects, and around them."""

import argparse

import numpy as np

from benchmarks.open_media import bodies
from benchmarks.problems import is_given_up, true_values
from benchmarks.table import print_table
from carleman_engine import reconstruct

KINDS = {"smooth": bodies.bumps, "stepped": bodies.blocks, "both": bodies.both}
# A node is in an object if its contrast is this share of the largest.
IN_AN_OBJECT = 0.1


def draw(kind, layout, seed):
    """The noise is 1% to 10% of the scattered wave."""
    random = np.random.default_rng([list(KINDS).index(kind), seed])
    problem, contrast = bodies.plane(**bodies.LAYOUTS[layout]), KINDS[kind](random)
    survey = bodies.survey_of(problem, contrast, 0.01 * 10 ** random.uniform(), seed=seed)
    return problem, survey, contrast


def judge(result, contrast):
    exact = true_values(contrast, result.axes)
    speed, is_object = (1 + exact) ** -0.5, np.abs(exact) > IN_AN_OBJECT * np.abs(exact).max()
    is_held = (result.lower <= speed) & (speed <= result.upper)
    error = bodies.error_of(result.wave_speed**-2, result.axes, contrast)
    shares = is_held[is_object].mean(), is_held[~is_object].mean(), result.resolved.mean()
    return *shares, error, is_given_up(result)


def row(kind, layout, seeds):
    drawn = (draw(kind, layout, seed) for seed in seeds)
    found = [judge(reconstruct(problem, survey), contrast) for problem, survey, contrast in drawn]
    inside, around, resolved, errors, poor = np.array(found).T
    shares = inside.mean(), inside.min(), around.mean(), resolved.mean(), np.median(errors)
    return [kind, layout, len(seeds), *(f"{share:.1%}" for share in shares), int(poor.sum())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help=", ".join(KINDS))
    parser.add_argument("--layout", choices=bodies.LAYOUTS, default="around")
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    header = ["Objects", "Antennas", "Count", "In the band", "Worst", "Around them", "Resolved"]
    rows = (row(kind, arguments.layout, seeds) for kind in arguments.kinds)
    print_table([*header, "Median error", "`poor_fit`"], rows)


if __name__ == "__main__":
    main()
