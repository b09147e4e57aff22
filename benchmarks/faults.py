"""Random potentials and releases, each solved from a good record and from a faulty instrument's."""

import argparse

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, lfilter

from benchmarks import problems
from benchmarks.table import print_table
from carleman_engine import InputError, Measurement, Problem, reconstruct, simulate

FAULTS = (
    *("gain", "offset", "drift", "delay", "late_release", "wave_speed", "damping"),
    *("bandwidth", "hum", "slow_noise", "clipping", "sampled_shape"),
)
# Of each fault, so a record has about four.
CHANCE = 1 / 3
DURATIONS, SAMPLES = {1: (2.2, 3.0), 2: (2.2, 2.6)}, {1: 2000, 2: 800}
SHAPE_NODES = {1: 101, 2: 33}


def random_shape(random, dimension):
    names = "xyz"[:dimension]
    first = "*".join(f"sin(pi*{name})" for name in names)
    second = "*".join(f"sin({random.integers(1, 3)}*pi*{name})" for name in names)
    level, one, two = random.uniform(1.5, 2.5), random.uniform(0.6, 1.2), random.uniform(-0.2, 0.2)
    return f"{level:.3f}+{one:.3f}*{first}+({two:.3f})*{second}"


def sensors(dimension):
    """The high end, or eight on each of two sides."""
    along = ((np.arange(8) + 0.5) / 8).tolist()
    return [[1]] if dimension == 1 else [[1, at] for at in along] + [[at, 1] for at in along]


def through_instrument(wave, t, faults, random):
    """The clock, and the readings before their white noise. `wave` is finely sampled."""
    flux, step, peak = wave.flux, wave.t[1], np.abs(wave.flux).max()
    if "bandwidth" in faults:
        corner = random.uniform(8, 25)
        low_pass = butter(random.integers(1, 3), corner, fs=1 / step)
        flux = flux[0] + lfilter(*low_pass, flux - flux[0], axis=0)
    late = random.normal(0, 0.005) if "delay" in faults else 0.0
    if "late_release" in faults:
        pause = t[1] * np.arange(1, random.uniform(0.05, 0.3) / t[1])
        t, late = np.append(t, t[-1] + pause), late + pause[-1]
    flux = CubicSpline(wave.t, flux)(np.maximum(t - late, 0))

    def each(deviation):
        return random.normal(0, deviation, flux.shape[1])

    if "gain" in faults:
        flux = flux * (1 + each(0.02))
    if "offset" in faults:
        flux = flux + peak * each(0.01)
    if "drift" in faults:
        flux = flux + peak * np.outer(t / t[-1], each(0.01))
    if "hum" in faults:
        phase = 2 * np.pi * (random.uniform(5, 40) * t + random.uniform())
        flux = flux + peak * np.outer(np.sin(phase), each(0.01))
    if "slow_noise" in faults:
        kept = np.exp(-t[1] / random.uniform(0.05, 0.5))
        white = random.normal(size=(2 * len(t), flux.shape[1]))
        flux = flux + 1e-3 * peak * lfilter([np.sqrt(1 - kept**2)], [1, -kept], white, 0)[len(t) :]
    return t, flux


def draw(dimension, seed):
    """The truth, the faults, and a problem and a record without them and with them."""
    random = np.random.default_rng([12, dimension, seed])
    truth = problems.random_smooth_potential(random, dimension)
    faults = {name for name in FAULTS if random.uniform() < CHANCE}
    keys = {
        "domain": [[0, 1]] * dimension,
        "initial_displacement": random_shape(random, dimension),
        "sensors": sensors(dimension),
    }
    t = np.linspace(0, random.uniform(*DURATIONS[dimension]), SAMPLES[dimension])
    noise = 1e-3 * 5 ** random.uniform()

    def record(faults):
        body = {"wave_speed": 1 + random.normal(0, 0.01)} if "wave_speed" in faults else {}
        body |= {"damping": random.uniform(0.01, 0.2)} if "damping" in faults else {}
        wave = simulate(Problem(**keys | body), truth, t[-1] + 0.05, samples=8 * len(t))
        times, flux = through_instrument(wave, t, faults, random)
        white = np.random.default_rng(seed).normal(size=flux.shape)
        flux = flux + noise * np.abs(wave.flux).max() * white
        if "clipping" in faults:
            rail = random.uniform(0.9, 0.98) * np.abs(flux).max()
            flux = np.clip(flux, -rail, rail)
        return Measurement(times, flux, wave.sensors)

    good, faulty, stated = record(()), record(faults), dict(keys)
    if "sampled_shape" in faults:
        axes = [np.linspace(0, 1, SHAPE_NODES[dimension])] * dimension
        shape = problems.true_values(keys["initial_displacement"], axes)
        stated["initial_displacement"] = (shape + random.normal(0, 1e-4, shape.shape)).tolist()
    return truth, faults, (Problem(**keys), good), (Problem(**stated), faulty)


def outcome(truth, problem, record):
    """The share inside the band, the error, and whether it was given up."""
    try:
        result = reconstruct(problem, record)
    except InputError:
        return 0.0, np.inf, True
    return *problems.judge(result, truth), problems.is_given_up(result)


def trial(dimension, seed):
    truth, _, good, faulty = draw(dimension, seed)
    return outcome(truth, *good), outcome(truth, *faulty)


def rows(dimension, count):
    trials = np.array([trial(dimension, seed) for seed in range(count)], dtype=float)
    for name, (inside, errors, poor) in zip(
        ("good", "faulty"), trials.transpose(1, 2, 0), strict=True
    ):
        is_used = poor == 0
        shares = (poor.mean(), np.median(errors), inside[is_used].mean())
        silent = np.mean(is_used & (inside < 0.6))
        yield [f"{dimension}D, {name}", count, *(f"{share:.1%}" for share in (*shares, silent))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="*", default=[200, 20], help="in 1D and 2D")
    counts = enumerate(parser.parse_args().counts, 1)
    print_table(
        ["Records", "Count", "Given up", "Median error", "Inside the band", "Wrong in silence"],
        (row for dimension, count in counts if count for row in rows(dimension, count)),
    )


if __name__ == "__main__":
    main()
