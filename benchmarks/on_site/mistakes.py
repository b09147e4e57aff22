"""Random cables, each described with one ordinary mistake, and others described rightly.

    python -m benchmarks.on_site.mistakes [MISTAKEN] [RIGHT]

A result is wrong if its band misses the truth by over 1% on more than a tenth of what it calls
resolved, away from the edges by their own doubt. It is silent with no warning that says so.
"""

import sys
from collections import Counter
from dataclasses import replace
from itertools import starmap

import numpy as np

from benchmarks.on_site.cables import LOADS, SPEED, random_cable
from benchmarks.table import print_table
from carleman_engine import InputError, reconstruct

ALARMS = {"poor_fit", "ambiguous", "sweep_too_coarse", "not_converged"}
MISTAKES = ("length", "speed", "far end", "drive", "coarse sweep", "no signal")


def described(seed, mistake):
    """The cable, its problem and its record."""
    random = np.random.default_rng([seed, 1])
    # A matched end sends no echo, so it has no length to get wrong.
    end, other = random.permutation(list(LOADS)[: 2 if mistake in ("length", "speed") else 3])[:2]
    cable, off = (
        random_cable(seed, LOADS[end]),
        1 + random.uniform(0.005, 0.06) * random.choice([-1, 1]),
    )
    in_time = mistake == "drive" or (mistake != "coarse sweep" and random.random() < 0.5)
    stated = 0.25 * (random.choice([0.5, 2]) if mistake == "drive" else 1)
    problem = cable.problem(
        str(other if mistake == "far end" else end),
        cable.length * (off if mistake == "length" else 1),
        stated if in_time else None,
    )
    problem["wave_speed"] = SPEED * (off if mistake == "speed" else 1)
    coarse = max(12, round(random.uniform(0.5, 1.8) * cable.top * cable.length / SPEED))
    record = (
        cable.trace() if in_time else cable.sweep(coarse if mistake == "coarse sweep" else None)
    )
    if mistake == "no signal":
        shape = (record.flux if in_time else record.values).shape
        noise = cable.noise * random.normal(size=(*shape, 2))
        record = replace(
            record, **{"flux": noise[..., 0]} if in_time else {"values": noise @ [1, 1j]}
        )
    return cable, problem, record


def outcome(seed, mistake):
    cable, problem, record = described(seed, mistake)
    try:
        result = reconstruct(problem, record)
    except InputError:
        return "refused"
    if ALARMS & {notice.code for notice in result.warnings}:
        return "warned"
    (x,), stretch = result.axes, cable.length / problem["domain"][0][1]
    # A wrong length cannot be told from a wrong speed, so each place is judged by its share.
    truth, near = cable.impedance(x * stretch), np.zeros(len(x), dtype=bool)
    for first, last, _ in cable.faults:
        for edge in (first, last):
            near |= np.abs(x * stretch - edge) < 0.25 * SPEED / cable.top
    missed = (truth < result.lower / 1.01) | (truth > result.upper * 1.01)
    if mistake == "no signal" or missed[result.resolved & ~near].mean() > 0.1:
        return "wrong in silence"
    is_told = any(notice.pointer == "/problem/wave_speed" for notice in result.warnings)
    return "mended" if is_told else "right"


def main(mistaken=300, right=100):
    outcomes = ("right", "mended", "warned", "refused", "wrong in silence")

    def row(number, mistake):
        seeds = 1000 * number + np.arange(right if mistake == "none" else mistaken // len(MISTAKES))
        counts = Counter(outcome(int(seed), mistake) for seed in seeds)
        return mistake, *(counts[name] for name in outcomes)

    print_table(["Mistake", *outcomes], starmap(row, enumerate([*MISTAKES, "none"])))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
