"""Sections 5.1 and 5.3: the record with multiplicative noise, and what is recovered from it."""

import numpy as np

from benchmarks.paper.drawing import RED, legend, panels, result_profile, title
from benchmarks.paper.setting import ARCH, BANDED, CFL_BELOW_ONE, record, solve
from carleman_engine.carleman.smoothing import smooth
from carleman_engine.plots.style import BLUE, GREY

SEEDS = range(7)
SETTINGS = CFL_BELOW_ONE | BANDED


def noisy_flux():
    clean, noisy, free = record(ARCH), record(ARCH, noise=0.02), record("0")
    width = solve(ARCH, SETTINGS, noise=0.02).result.details["smoothing"]
    t, step = clean.t, clean.t[1]
    fluxes = {
        "2% noise": (noisy.flux, GREY, 0.8),
        "smoothed": (free.flux + smooth(noisy.flux - free.flux, width / step), BLUE, 1.6),
        "exact": (clean.flux, RED, 0.7),
    }
    figure, (left, right) = panels(2, height=2.8)
    rows, true_rate = [], np.gradient(clean.flux[:, 0], step)
    for name, (flux, colour, linewidth) in fluxes.items():
        rate = np.gradient(flux[:, 0], step)
        left.plot(t, flux, color=colour, linewidth=linewidth, label=name)
        # At the record's own step the noise would hide all else.
        right.plot(t[::30], np.gradient(flux[::30, 0], t[::30]), color=colour, linewidth=linewidth)
        rows.append(
            {
                "Record": name,
                "Error of the flux": np.linalg.norm(flux - clean.flux) / np.linalg.norm(clean.flux),
                "Of its derivative": np.linalg.norm(rate - true_rate) / np.linalg.norm(true_rate),
            }
        )
    title(left, f"Flux, and a Gaussian of width {width:.2g}", "t")
    title(right, "Its derivative, by steps of 0.01", "t")
    legend(left)
    return figure, rows[:2]


def noise_levels():
    figure, row = panels(3, sharey=True)
    rows = []
    for panel, noise in zip(row, (0.01, 0.05, 0.1), strict=True):
        smoothed, raw = (
            [solve(ARCH, SETTINGS | {"smoothing": width}, noise=noise, seed=k) for k in SEEDS]
            for width in ("auto", 0)
        )
        errors = [run.error for run in smoothed]
        result_profile(panel, f"α = {noise:.0%}", smoothed[np.argsort(errors)[len(SEEDS) // 2]])
        rows.append(
            {
                "α": f"{noise:.0%}",
                "Median error": np.median(errors),
                "Worst": max(errors),
                "Median with `smoothing=0`": np.median([run.error for run in raw]),
            }
        )
    return figure, rows
