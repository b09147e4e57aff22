"""Colours and labels that the panels share. The colours stay apart for colour-blind readers."""

from typing import Any

from matplotlib.axes import Axes

BLUE = "#1f63b5"
ORANGE = "#d1600a"
GREY = "#8a919c"
INK = "#1c2330"
CURVES = (BLUE, ORANGE, "#17703f", "#8e4ba8", INK, "#b3261e")
AXIS_NAMES = "xyz"
_MARK = {"linestyle": "none", "clip_on": False, "markeredgewidth": 0.6, "zorder": 5}
SENSOR: dict[str, Any] = _MARK | {"marker": "o", "markerfacecolor": "white", "markeredgecolor": INK}
SOURCE: dict[str, Any] = _MARK | {
    "marker": "*",
    "markerfacecolor": ORANGE,
    "markeredgecolor": "white",
}


def label(panel: Axes, title: str, x: str, y: str) -> None:
    panel.set_title(title, loc="left", fontsize=11, color=INK, parse_math=False)
    panel.set_xlabel(x, parse_math=False)
    panel.set_ylabel(y, parse_math=False)
    panel.tick_params(labelsize=9)


def finish_lines(panel: Axes) -> None:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(color=GREY, alpha=0.2, linewidth=0.6)
    for text in panel.legend(fontsize=9, framealpha=0.85, edgecolor="none").get_texts():
        text.set_parse_math(False)
