"""Section 5.5: three potentials on the unit square. The paper gives no formulas for its own."""

from benchmarks.paper.drawing import panels, title
from benchmarks.paper.setting import BUMP, DISC, NAMES, SINES, exact, solve


def two_dimensions():
    figure, grid = panels(3, 3, height=2.6, sharex=True, sharey=True)
    rows = []
    for truth, row in zip((SINES, BUMP, DISC), grid.reshape(3, 3), strict=True):
        run = solve(truth, dimension=2)
        wanted, found = exact(truth, run.result.axes), run.result.potential
        for panel, name, values, reach in (
            (row[0], f"Exact: {NAMES[truth]}", wanted, 1),
            (row[1], "Recovered", found, 1),
            (row[2], "Difference", found - wanted, abs(found - wanted).max()),
        ):
            image = panel.imshow(
                values.T,
                origin="lower",
                extent=(0, 1, 0, 1),
                cmap="RdBu_r",
                vmin=-reach,
                vmax=reach,
            )
            title(panel, name)
            figure.colorbar(image, shrink=0.85).ax.tick_params(labelsize=8)
        rows.append({"Q": NAMES[truth], "Error": run.error} | run.ending)
    return figure, rows
