"""The look that the figures share. As in the paper, the truth is red and the result black."""

from io import BytesIO

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.paper.setting import exact
from carleman_engine.plots.style import GREY, INK

RED = "#d23b3b"
_X = np.linspace(0, 1, 4001)


def panels(columns, rows=1, *, height=2.5, **sharing):
    figure = Figure(figsize=(9.6, height * rows), layout="constrained")
    found = figure.subplots(rows, columns, squeeze=False, **sharing).ravel()
    for panel in found:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
    return figure, found


def title(panel, text, x=None):
    panel.set_title(text, loc="left", fontsize=10, color=INK)
    panel.set_xlabel(x, labelpad=1)


def profile(panel, text, truth, x, potential):
    panel.axhline(0, color=GREY, linewidth=0.4)
    panel.plot(_X, exact(truth, (_X,)), color=RED, linewidth=0.9)
    panel.plot(x, potential, "+", color=INK, markersize=4, markeredgewidth=0.5)
    title(panel, text, "x")


def result_profile(panel, text, run):
    profile(panel, text, run.truth, run.result.axes[0], run.result.potential)


def legend(panel, **placement):
    panel.legend(fontsize=8, frameon=False, **placement)


def save(figure, path):
    """With a palette, which makes the file a third of the size."""
    drawn = BytesIO()
    figure.savefig(drawn, dpi=100)
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )
