"""Sections 5.2 to 5.4: reconstructions in 1D from a record without noise."""

from benchmarks.paper.drawing import panels, profile, result_profile
from benchmarks.paper.setting import (
    CFL_BELOW_ONE,
    CFL_ONE,
    CHIRP,
    NAMES,
    RAMP,
    SINE,
    STEP,
    relative_error,
    solve,
)
from carleman_engine.plots.style import BLUE


def iterates():
    run = solve(SINE, CFL_ONE)
    figure, row = panels(4, sharey=True)
    for panel, iterate in zip(row, run.iterates, strict=False):
        profile(panel, f"Iterate {iterate.index}", SINE, iterate.axes[0], iterate.potential)
    return figure, [
        {"Iterate": iterate.index, "Error": error, "Misfit": iterate.misfit}
        for iterate, error in zip(run.iterates, run.errors, strict=True)
    ]


def stages():
    first = solve(SINE, CFL_ONE | {"max_iterations": 1}).iterates[1]
    count = len(first.stages)
    figure, grid = panels(3, 2, height=2.1, sharey=True)
    for shown, panel in zip((1, 2, 3, 5, 8, count), grid, strict=True):
        profile(panel, f"Stage {shown} of {count}", SINE, first.axes[0], first.stages[shown - 1])
    whole = solve(SINE, CFL_ONE | {"max_iterations": 1, "progressive": False}).iterates[1]
    gap = abs(whole.potential - first.potential).max()
    return figure, [{"Stages": count, "Largest difference from one solve": gap}]


def potentials():
    figure, grid = panels(4, 2)
    cases = [(each, q) for each in (CFL_ONE, CFL_BELOW_ONE) for q in (SINE, RAMP, STEP, CHIRP)]
    rows = []
    for panel, (settings, truth) in zip(grid, cases, strict=True):
        run = solve(truth, settings)
        result_profile(panel, f"{NAMES[truth]}, CFL {settings['cfl']:g}", run)
        inner = relative_error(run.result, truth, lambda x: x < 0.8)
        rows.append(
            {"Q": NAMES[truth], "CFL": settings["cfl"], "Error": run.error, "On x < 0.8": inner}
            | run.ending
        )
    return figure, rows


def wrong_bound():
    figure, row = panels(2)
    rows = []
    for panel, truth in zip(row, (SINE, STEP), strict=True):
        run = solve(truth, CFL_ONE, potential_bound=0.5)
        result_profile(panel, f"{NAMES[truth]}, m = 0.5", run)
        rows.append({"Q": NAMES[truth], "Error": run.error} | run.ending)
    return figure, rows


def vanishing():
    figure, grid = panels(3, 2, height=2.3)
    rows = []
    for k, (truth, zero) in enumerate([(SINE, 0.5), (SINE, 0.2), (STEP, 0.5)]):
        rows.append({"Q": NAMES[truth], "a": zero})
        for panel, fill in zip(grid[k::3], ("zero", "interpolate"), strict=True):
            settings = CFL_ONE | {"min_displacement": 0.01, "fill": fill}
            run = solve(truth, settings, initial_displacement=f"x-{zero}")
            panel.axvline(zero, color=BLUE, linewidth=0.8, linestyle=":")
            result_profile(panel, f"{NAMES[truth]}, a = {zero}, fill={fill}", run)
            rows[-1][f"Error, `{fill}`"] = run.error
    return figure, rows
