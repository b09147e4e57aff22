"""Pictures of a result. They use no pyplot, so they need no screen and keep no global state.

`result.py` imports this package, never the reverse: here a result is a a `ResultView`.
"""

from carleman_engine.plots.comparison import plot_comparison
from carleman_engine.plots.figure import figure_bytes, plot_result, result_png

__all__ = ["figure_bytes", "plot_comparison", "plot_result", "result_png"]
