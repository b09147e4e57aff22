"""Warnings on what a grid or a record leaves open."""

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Axes, Mask
from carleman_engine.numerics.grid import Grid

# More than this share of the field in its finest modes means that finer ones are missing.
TOO_COARSE = 0.1
# A few unseen nodes, at a far corner or beside a fixed end, need no warning of their own.
MANY_UNSEEN = 0.1


def too_coarse(words: str, finest_share: float, grid: Grid, most_cells: int) -> Notice | None:
    if finest_share <= TOO_COARSE:
        return None
    remedy = (
        f"Raise `cells`, up to {most_cells}, to see more."
        if max(grid.cells) < most_cells
        else "This is the finest grid, so read the result as a local average."
    )
    cells = " × ".join(map(str, grid.cells))
    return Notice(
        "grid_too_coarse", f"The {words} has finer detail than {cells} cells show. {remedy}"
    )


def only_interpolated(wanted: Grid, fitted: Grid) -> tuple[Notice, ...]:
    if all(asked <= most for asked, most in zip(wanted.cells, fitted.cells, strict=True)):
        return ()
    asked, used = (" × ".join(map(str, grid.cells)) for grid in (wanted, fitted))
    message = (
        f"The unknown is fitted on {used} cells, the finest that method=auto takes, and only "
        f"interpolated to {asked}. Ask for no more `cells`, or read the result as a local average."
    )
    return (Notice("grid_too_coarse", message),)


def weak_signal(axes: Axes, unseen: Mask, inside: Mask, *, is_release: bool) -> Notice | None:
    """Both masks are at the nodes of `axes`, which are in the user's units."""
    if (share := unseen[inside].mean()) <= MANY_UNSEEN:
        return None
    x = axes[0][unseen] if len(axes) == 1 else None
    place = "" if x is None else f", between x = {x[0]:.3g} and {x[-1]:.3g},"
    remedy = (
        "use an initial displacement that is larger there"
        if is_release
        else "record for longer or in a wider band, or drive the body from there too"
    )
    return Notice(
        "weak_signal",
        f"The signal from {share:.0%} of the body{place} is lost among the noise or a much larger "
        f"wave, so `resolved` is false there. Add a sensor on that side, or {remedy}.",
    )
