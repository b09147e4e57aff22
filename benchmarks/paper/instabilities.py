"""Section 5.3's two instabilities, and the one that section 4 reports of Algorithm 3."""

from benchmarks.paper.drawing import legend, panels, result_profile, title
from benchmarks.paper.setting import BANDED, CFL_BELOW_ONE, CFL_ONE, NAMES, SINE, STEP, solve
from carleman_engine.plots.style import BLUE, INK

ITERATIONS = 10
TO_THE_END = BANDED | {"max_iterations": ITERATIONS, "step_tolerance": 0}


def instabilities():
    variants = {
        "s = 4": CFL_BELOW_ONE | {"s": 4},
        "s = 4, no penalty": CFL_BELOW_ONE | {"s": 4, "penalty": False},
        "s = 17": CFL_BELOW_ONE | {"s": 17},
        "s = 20": CFL_BELOW_ONE | {"s": 20},
        "s = 17, 180 cells": CFL_BELOW_ONE | {"s": 17, "cells": 180},
        "CFL 1, s = 100, no penalty": CFL_ONE | {"penalty": False},
    }
    runs = {
        (name, truth): solve(truth, settings | TO_THE_END)
        for name, settings in variants.items()
        for truth in (SINE, STEP)
    }
    figure, grid = panels(3, 2, height=2.3)
    shown = [(name, truth) for truth in (SINE, STEP) for name in list(variants)[1:4]]
    for panel, (name, truth) in zip(grid, shown, strict=True):
        result_profile(panel, f"{NAMES[truth]}, {name}", runs[name, truth])
    return figure, [
        {"Settings": name}
        | {
            f"{NAMES[truth]}, iterate {k}": runs[name, truth].errors[k]
            for truth in (SINE, STEP)
            for k in (1, ITERATIONS)
        }
        for name in variants
    ]


def algorithm_3():
    grids = {
        "CFL 1, s = 100": CFL_ONE,
        "CFL 0.9, s = 10": CFL_BELOW_ONE,
        "CFL 0.9, s = 10, 180 cells": CFL_BELOW_ONE | {"cells": 180},
    }
    figure, (first, second, last) = panels(3)
    rows = []
    for truth, panel, style in ((SINE, first, "-"), (STEP, second, "--")):
        for name, settings in grids.items():
            proven, usual = (
                solve(truth, settings | TO_THE_END | {"method": method})
                for method in ("paper_proven", "paper")
            )
            errors = {"Algorithm 3": proven.error, "Algorithm 4": usual.error}
            rows.append({"Q": NAMES[truth], "Settings": name} | errors)
            if settings is CFL_ONE:
                result_profile(panel, f"Algorithm 3, {NAMES[truth]}", proven)
                for run, colour, number in ((proven, INK, 3), (usual, BLUE, 4)):
                    label = f"Algorithm {number}" if truth == SINE else None
                    last.semilogy(run.errors, style, color=colour, linewidth=1.2, label=label)
    title(last, "Error (dashed: step)", "iterate")
    legend(last)
    return figure, rows
