"""Colours and labels that the panels share. The colours stay apart for colour-blind readers."""

from matplotlib.axes import Axes

BLUE = "#1f63b5"
ORANGE = "#d1600a"
GREY = "#8a919c"
INK = "#1c2330"
AXIS_NAMES = "xyz"


def label(panel: Axes, title: str, x: str, y: str) -> None:
    panel.set_title(title, loc="left", fontsize=11, color=INK)
    panel.set_xlabel(x)
    panel.set_ylabel(y)
    panel.tick_params(labelsize=9)


def finish_lines(panel: Axes) -> None:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(color=GREY, alpha=0.2, linewidth=0.6)
    panel.legend(fontsize=9, framealpha=0.85, edgecolor="none")
