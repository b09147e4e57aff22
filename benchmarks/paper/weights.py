"""Section 1.1: the range of Algorithm 1's weight exp(2s exp(λ(φ + C0))), against exp(2sφ)."""

import math
import sys

import numpy as np

from benchmarks.paper.drawing import RED, legend, panels, title
from carleman_engine.plots.style import BLUE, GREY

# The paper's example: x0 = 0, T = 1 and β = 1 on [0, 1].
LOWEST_PHI, HIGHEST_PHI = -1.0, 1.0
DOUBLE_DIGITS = math.log10(sys.float_info.max)


def double_exponential_digits(s, lam):
    """log10 of the largest weight over the smallest, with the least C0 that keeps φ + C0 ≥ 1."""
    return 2 * s * (np.exp(lam * (HIGHEST_PHI - LOWEST_PHI + 1)) - np.exp(lam)) / math.log(10)


def single_exponential_digits(s):
    return 2 * s * (HIGHEST_PHI - LOWEST_PHI) / math.log(10)


def weight_range():
    figure, (panel,) = panels(1, height=2.8)
    s = np.geomspace(1, 100)
    for lam, style in ((3, "-"), (1, "--")):
        label = f"Algorithm 1, λ = {lam}"
        panel.loglog(s, double_exponential_digits(s, lam), style, color=RED, label=label)
    panel.loglog(s, single_exponential_digits(s), color=BLUE, label="Algorithms 2 to 4")
    panel.axhline(DOUBLE_DIGITS, color=GREY, linestyle=":", label="largest double")
    title(panel, "Orders of magnitude between the largest weight and the smallest", "s")
    legend(panel, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure, [
        {
            "s": s,
            "Algorithm 1, λ = 3": round(double_exponential_digits(s, 3)),
            "Algorithm 1, λ = 1": round(double_exponential_digits(s, 1)),
            "Algorithms 2 to 4": round(single_exponential_digits(s)),
        }
        for s in (3, 100)
    ]
