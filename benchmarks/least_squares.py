"""The default method against adjoint L-BFGS from zero on Devito, in 2D.

The rival runs with every pairing of grids and misfit below, and is judged with the truth in hand:
once with the single tuning that does best over all rows, and once with the best for each row.
carleman runs with its defaults. Neither side is charged for compiling.
"""

import argparse
import itertools
import math
import time

import numpy as np
from scipy.fft import dctn
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from benchmarks import problems
from benchmarks.curves import lead, mean_lead, our_curve, shown, time_to
from benchmarks.devito_waves import DevitoInversion
from benchmarks.table import print_table
from carleman_engine import reconstruct, simulate
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.runtime.threads import one_blas_thread

DURATION = problems.DURATIONS[2]
WEAK = {
    "bump": "1.5*exp(-((x-0.6)^2+(y-0.45)^2)/0.03)",
    "sines": "sin(2*pi*x)*sin(2*pi*y)",
    "tilt": "1+x*y-2*y",
}
TARGETS = (0.05, 0.005, 0.001)
AMPLITUDES = (1, 10, 30, 100, 300, 1000)
GRIDS = ((12, 48), (12, 96), (24, 96), (12, 192), (24, 192), (24, 384))
"""Cells of the potential, and of the waves."""
TUNINGS = ((0, 0.0), (0, -0.5), (1, 0.0), (1, -1.0))
"""The misfit is of this derivative in time, and mode k of the gradient is scaled by k^this."""
PENALTY = 1e-9
"""Of ∫|∇Q|², beside the mean squared misfit."""
MOST_STEPS = 80


class Rival:
    def __init__(self, measurement, cells, wave_cells, bound):
        self.axis, fine = np.linspace(0, 1, cells + 1), np.linspace(0, 1, wave_cells + 1)
        sensors = measurement.sensors
        w0 = 2 + np.outer(np.sin(np.pi * fine), np.sin(np.pi * fine))
        self.waves = DevitoInversion(wave_cells, DURATION, sensors, w0, 2 * bound)
        spline = CubicSpline(self.axis, np.eye(cells + 1))
        self.to_fine, self.to_x, self.to_y = spline(fine), *map(spline, sensors.T)
        self.to_samples = cubic_matrix(measurement.t, self.waves.time_step, self.waves.steps + 1)
        self.measured = measurement.flux
        self.interval = measurement.t[1]

    def misfit(self, potential, order):
        h = self.waves.h
        inner = self.waves.inner_values(self.to_fine @ potential @ self.to_fine.T)
        flux = (2 - inner) / h + h * np.sum(self.to_x @ potential * self.to_y, axis=1)
        flux[0] = self.measured[0]
        residual = self.to_samples @ flux - self.measured
        pull = residual
        if order:
            residual = np.diff(residual, axis=0) / (np.pi * self.interval)
            pull = -np.diff(residual, axis=0, prepend=0, append=0) / (np.pi * self.interval)
        pull = self.to_samples.T @ pull / residual.size
        pull[0] = 0
        gradient = self.to_fine.T @ self.waves.pull_back(-pull / h) @ self.to_fine
        return np.mean(residual**2) / 2, gradient + h * self.to_x.T * pull.sum(axis=0) @ self.to_y

    def invert(self, order, lift, bound):
        """The seconds and the potential of each iterate."""
        numbers = np.arange(len(self.axis))
        squared = np.pi**2 * (numbers[:, None] ** 2 + numbers**2)
        gain, stiffness = (
            (1 + squared / np.pi**2) ** (lift / 2),
            PENALTY * squared / len(numbers) ** 2,
        )
        gain *= min(bound, 10)  # L-BFGS-B's first step has length 1

        def potential_of(unknowns):
            return dctn(gain * unknowns.reshape(gain.shape), type=3, norm="ortho")

        def objective(unknowns):
            modes = gain * unknowns.reshape(gain.shape)
            value, gradient = self.misfit(potential_of(unknowns), order)
            slope = gain * (dctn(gradient, norm="ortho") + stiffness * modes)
            return value + np.sum(stiffness * modes**2) / 2, slope.ravel()

        iterates, started = [], time.perf_counter()
        # NumPy's idle threads would spin on the cores that Devito needs.
        with one_blas_thread(), np.errstate(all="ignore"):
            minimize(
                objective,
                np.zeros(gain.size),
                jac=True,
                method="L-BFGS-B",
                callback=lambda x: iterates.append(
                    (time.perf_counter() - started, potential_of(x))
                ),
                options={"maxiter": MOST_STEPS, "maxcor": 30, "ftol": 0, "gtol": 0},
            )
        return iterates


def rival_curves(measurement, potential, bound, grids):
    """For each tuning, the seconds and the error of every iterate."""
    curves = {}
    for cells, wave_cells in grids:
        rival = Rival(measurement, cells, wave_cells, bound)
        for how in TUNINGS:
            curves[cells, wave_cells, *how] = [
                (seconds, problems.relative_error(values, [rival.axis] * 2, potential))
                for seconds, values in rival.invert(*how, bound)
            ]
    return curves


def least_error(curves):
    return min((error for curve in curves for _, error in curve), default=math.nan)


def print_weak(names, grids):
    problem, ours, theirs = problems.unit_problem(2, potential_bound=2), {}, {}
    for name in names:
        measurement = simulate(problem, WEAK[name], DURATION)
        our_curve(problem, measurement, WEAK[name])  # loads the kernels
        ours[name] = our_curve(problem, measurement, WEAK[name])
        theirs[name] = rival_curves(measurement, WEAK[name], 2, grids)
    rows = list(itertools.product(names, TARGETS))

    def misses_and_time(tuning):
        times = np.array([time_to(theirs[name][tuning], target) for name, target in rows])
        return np.isinf(times).sum(), np.log(times[np.isfinite(times)]).sum()

    single = min(theirs[names[0]], key=misses_and_time)

    table, pairs = [], []
    for name, target in rows:
        own, one = time_to(ours[name], target), time_to(theirs[name][single], target)
        best = min(time_to(curve, target) for curve in theirs[name].values())
        table.append([name, f"{target:.1%}", *map(shown, (own, one, best)), lead(own, best)])
        pairs.append((own, best))
    heads = ["carleman (s)", "Devito, one tuning (s)", "Devito, best for the row (s)"]
    print_table(["Q", "Error", *heads, "Times sooner than that"], table)
    print(f"\n{mean_lead(pairs)}")
    print(f"\nThe one tuning (cells, wave cells, derivative, power of k): {single}\n")
    print_table(
        ["Q", "carleman's final error", "Its whole run (s)", "Devito's least error"],
        [
            [
                n,
                f"{ours[n][-1][1]:.1e}",
                f"{ours[n][-1][0]:.1f}",
                f"{least_error(theirs[n].values()):.1e}",
            ]
            for n in names
        ],
    )
    print()


def strong_row(amplitude, grids):
    potential, bound = f"{amplitude}*sin(pi*x)*sin(pi*y)", 1.25 * amplitude
    problem = problems.unit_problem(2, potential_bound=bound)
    measurement = simulate(problem, potential, DURATION)
    result = reconstruct(problem, measurement)
    ours = problems.relative_error(result.potential, result.axes, potential)
    theirs = least_error(rival_curves(measurement, potential, bound, grids).values())
    warnings = ", ".join(f"`{notice.code}`" for notice in result.warnings)
    return [amplitude, f"{ours:.1e}", warnings or "none", f"{theirs:.1e}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weak", nargs="*", default=list(WEAK), choices=list(WEAK))
    parser.add_argument("--amplitudes", type=int, nargs="*", default=AMPLITUDES)
    parser.add_argument("--quick", action="store_true", help="only to see that it runs")
    args = parser.parse_args()
    weak_grids, strong_grids = GRIDS, GRIDS[2:5]
    if args.quick:
        args.weak, args.amplitudes = args.weak[:1], args.amplitudes[:1]
        weak_grids = strong_grids = GRIDS[:1]
    if args.weak:
        print_weak(args.weak, weak_grids)
    if args.amplitudes:
        print_table(
            ["Amplitude", "carleman's error", "Its warnings", "Best error of L-BFGS on Devito"],
            (strong_row(amplitude, strong_grids) for amplitude in args.amplitudes),
        )


if __name__ == "__main__":
    main()
