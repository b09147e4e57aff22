"""The default method against L-BFGS on Deepwave: the wave speed from four point sources, in 2D.

For each row the rival is tuned with the truth in hand, one choice at a time, until no single change
gets it to the row's error sooner. It is also told the greatest speed. carleman runs with its
defaults. Both are then timed afresh, in turn, and neither is charged for compiling.
"""

import argparse
import math
import statistics
import sys
from functools import partial

import numba
import numpy as np
import torch

from benchmarks import problems
from benchmarks.curves import lead, mean_lead, our_curve, shown, time_to
from benchmarks.deepwave_inversion import CHOICES, Survey, Tuning, invert, speed_of
from benchmarks.table import print_table
from carleman_engine import Problem, simulate
from carleman_engine.runtime.threads import one_blas_thread

SPEEDS = {
    "spots": "1 + 0.35*exp(-((x-0.62)^2+(y-0.4)^2)/0.02) - 0.25*exp(-((x-0.33)^2+(y-0.68)^2)/0.01)",
    "channel": "1 - 0.2*exp(-((y-0.5-0.12*sin(2*pi*x))/0.09)^2)",
    "ripples": "1 + 0.15*x*y + 0.1*sin(4*pi*x)*sin(3*pi*y)",
}
ERRORS = (0.1, 0.05)
"""Relative to the distance of c from 1."""
PLACES = np.array([[1, 3], [5, 1], [7, 5], [3, 7]]) / 8
"""On the nodes of each of the rival's grids, as the sensors are on most."""
WIDTH, DELAY = 0.06, 0.24
DURATION, SAMPLES, NOISE_FLOOR = 2, 321, 0.002
SENSOR_GAPS = 32
PATIENCE = 4
"""Seconds, for a tuning while no other has reached the error."""
WORTH_A_CHANGE = 0.95


def membrane():
    along = np.arange(1, SENSOR_GAPS) / SENSOR_GAPS
    sensors = [point for side in (0, 1) for s in along for point in ([side, s], [s, side])]
    signal = f"-(t-{DELAY})/{WIDTH}*exp(-((t-{DELAY})/{WIDTH})^2)"
    shots = [{"pulses": [{"at": place, "signal": signal}]} for place in PLACES.tolist()]
    return Problem(domain=[[0, 1]] * 2, unknown="wave_speed", sensors=sensors, experiments=shots)


def pulse(t):
    return -(t - DELAY) / WIDTH * np.exp(-(((t - DELAY) / WIDTH) ** 2))


class Rival:
    def __init__(self, records, speed):
        self.axis = np.linspace(0, 1, problems.SCORED_NODES[2])
        self.truth = problems.true_values(speed, [self.axis] * 2)
        self.survey = Survey(
            PLACES,
            pulse,
            peak_frequency=1 / (math.sqrt(2) * math.pi * WIDTH),
            sensors=records[0].sensors,
            t=records[0].t,
            flux=np.array([record.flux for record in records]),
            fastest=1.03 * self.truth.max(),
        )

    def error(self, modes):
        difference = speed_of(modes, self.axis) - self.truth
        return np.linalg.norm(difference) / np.linalg.norm(self.truth - 1)

    def run(self, tuning, target, patience=PATIENCE):
        """The seconds to the target, and the least error, which ranks tunings that miss it."""
        with one_blas_thread():  # NumPy's idle threads would spin on the cores that Deepwave needs
            curve = invert(self.survey, tuning, self.error, target, patience)
        return time_to(curve, target), min((error for _, error in curve), default=math.inf)

    def tune(self, best, target, choices):
        """Coordinate descent. A trial ends as soon as it is later than the best."""
        tried, record = {best}, self.run(best, target)
        while trials := [t for t in neighbours(best, choices) if t not in tried]:
            tried.add(trial := trials[0])
            seconds, error = self.run(trial, target, min(record[0], PATIENCE))
            if (seconds / WORTH_A_CHANGE, error / WORTH_A_CHANGE) < record:
                best, record = trial, (seconds, error)
        print(f"  {target:.0%}: {len(tried)} tunings tried", file=sys.stderr)
        return best


def neighbours(tuning, choices):
    """Every other schedule, and the next value up or down of each other choice."""
    for name, values in choices.items():
        here = values.index(getattr(tuning, name))
        near = values if name == "schedule" else values[max(here - 1, 0) : here + 2]
        yield from (tuning._replace(**{name: value}) for value in near)


def race(name, targets, repeats, patience, choices=CHOICES, cells=None):
    """For each target, our seconds, the rival's and its tuning; and our last curve."""
    problem, speed = membrane(), SPEEDS[name]
    print(name, file=sys.stderr)
    records = simulate(
        problem, speed, DURATION, samples=SAMPLES, noise_floor=NOISE_FLOOR, cells=cells
    )
    rival, tunings = Rival(records, speed), {}
    run_ours = partial(our_curve, problem, records, speed, 1, min(targets), patience)
    rival.run(Tuning(), math.inf)  # loads its library
    run_ours()  # and our kernels
    for target in targets:
        tunings[target] = rival.tune(Tuning(), target, choices)
    turns = {target: [] for target in targets}
    for _ in range(repeats):
        ours = run_ours()
        for target, tuning in tunings.items():
            turns[target].append((time_to(ours, target), rival.run(tuning, target)[0]))
    medians = {t: map(statistics.median, zip(*turns[t], strict=True)) for t in targets}
    return [(target, *medians[target], tunings[target]) for target in targets], ours


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speeds", nargs="+", default=list(SPEEDS), choices=list(SPEEDS))
    parser.add_argument("--errors", type=float, nargs="+", default=ERRORS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--patience", type=float, default=30, help="seconds for each of our runs")
    parser.add_argument("--quick", action="store_true", help="only to see that it runs")
    args = parser.parse_args()
    torch.set_num_threads(numba.get_num_threads())
    if args.quick:
        races = {args.speeds[0]: race(args.speeds[0], args.errors, 1, args.patience, {}, cells=301)}
    else:
        races = {name: race(name, args.errors, args.repeats, args.patience) for name in args.speeds}
    rows = [(name, *row) for name, (found, _) in races.items() for row in found]
    print_table(
        ["c", "Error", "carleman (s)", "Deepwave, best for the row (s)", "Times sooner"],
        [[name, f"{e:.0%}", shown(a), shown(b), lead(a, b)] for name, e, a, b, _ in rows],
    )
    print(f"\n{mean_lead([row[2:4] for row in rows])}\n")
    print_table(
        ["c", "Error", *(field.replace("_", " ").capitalize() for field in Tuning._fields)],
        [[name, f"{target:.0%}", *tuning] for name, target, _, _, tuning in rows],
    )
    for name, (_, curve) in races.items():
        if time_to(curve, min(args.errors)) == math.inf:
            least = min((error for _, error in curve), default=1)
            print(f"\n{name}: carleman's least error within {args.patience:g} s is {least:.1%}.")


if __name__ == "__main__":
    main()
