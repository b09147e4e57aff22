"""Find the faults of random cables, beside peak picking on a plain transform.

    python -m benchmarks.on_site.faults [CABLES]

Peak picking is told each cable's length, and gets the threshold with the fewest faults missed or
invented over all cables. A fault's size is its area, ∫ log(Z/50) dx, which a short one shows too.
"""

import sys

import numpy as np
from scipy.signal import find_peaks

from benchmarks.on_site.cables import PORT, SPEED, random_cable
from benchmarks.table import print_table
from carleman_engine import reconstruct

# In shortest wavelengths: a report this near a fault belongs to it.
NEAR = 0.75
THRESHOLDS = np.geomspace(1e-3, 0.2, 25)


def plain_transform(cable, sweep):
    """Places, the envelope of the echoes, and log(Z/50) from the response to a step."""
    count, values = 8 * len(sweep.frequency), sweep.values[:, 0, 0]
    spectrum = np.r_[values[0].real, values * np.hanning(2 * len(values) + 1)[len(values) + 1 :]]
    x = np.arange(count) / (count * sweep.frequency[0]) * SPEED / 2
    envelope = np.abs(np.fft.ifft(spectrum, count)) * 2 * count / len(values)
    rho = np.clip(np.cumsum(np.fft.irfft(spectrum, count)), -0.99, 0.99)
    before_end = x < cable.length - NEAR * SPEED / cable.top
    return x[before_end], envelope[before_end], 2 * np.arctanh(rho)[before_end]


def area(x, profile, first, last, margin):
    """Above the straight line through the profile on either side."""
    inside = (first - margin <= x) & (x <= last + margin)
    if inside.sum() < 2:
        return 0.0
    part = profile[inside]
    return float(np.sum(part - (part[0] + part[-1]) / 2) * (x[1] - x[0]))


def tally(cable, places, x, profile):
    """Invented faults, and for each one found its errors in position and in size."""
    near, places, errors = NEAR * SPEED / cable.top, np.array(places), []
    is_real = np.zeros(len(places), dtype=bool)
    for first, last, impedance in cable.faults:
        is_own = (first - near < places) & (places < last + near)
        is_real |= is_own
        if is_own.any():
            middle = (places[is_own].min() + places[is_own].max()) / 2
            size = area(x, profile, first, last, near) / ((last - first) * np.log(impedance / PORT))
            errors.append((abs(middle - (first + last) / 2) * cable.top / SPEED, abs(size - 1)))
    return int(np.sum(~is_real)), errors


def summed(tallies):
    return sum(invented for invented, _ in tallies), [
        each for _, errors in tallies for each in errors
    ]


def main(count=200):
    cables, ours, theirs = [random_cable(10_000 + seed) for seed in range(count)], [], []
    for cable in cables:
        result = reconstruct(cable.problem(), sweep := cable.sweep())
        near_end = cable.length - NEAR * SPEED / cable.top
        # Where the load is matched, the last step is listed as the end. Any other is no fault.
        places = [
            each["position"]
            for each in result.features
            if each["position"] < near_end or each["kind"] != "end"
        ]
        profile = np.log(np.nan_to_num(result.impedance, nan=PORT) / PORT)
        ours.append(tally(cable, places, *result.axes, profile))
        x, envelope, profile = plain_transform(cable, sweep)
        peaks = [x[find_peaks(envelope, prominence=least)[0]] for least in THRESHOLDS]
        theirs.append([tally(cable, places, x, profile) for places in peaks])
    best = min(map(summed, zip(*theirs, strict=True)), key=lambda each: each[0] - len(each[1]))
    faults = sum(len(cable.faults) for cable in cables)
    names = f"Found of {faults}", "Invented", "Median error in place (wavelengths)", "In size"
    rows = []
    for name, (invented, errors) in (("carleman", summed(ours)), ("Peak picking", best)):
        place, size = np.median(errors, axis=0)
        rows.append([name, len(errors), invented, f"{place:.2g}", f"{size:.1%}"])
    print_table(["Method", *names], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
