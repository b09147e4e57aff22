"""Where Q · w0 is not zero on the boundary, the paper's z has a jump.

It spoils the nodes beside it however fine the grid, and that error hardly shows in the flux.
"""

from collections.abc import Iterator

import numpy as np

from carleman_engine.carleman.displacement import small_displacement
from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.carleman.plan_checks import is_dispersion_free
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array, Mask

LAYER_NODES = 4
# Of the typical size of the potential. A boundary with less than this has no layer to speak of.
LAYER_SHARE = 0.3
# A scaled potential this small moves the flux by less than these methods' own error.
NEGLIGIBLE = 0.02
# The layer can pull the potential at an end to zero. A parabola through these nodes sees past that.
_BEYOND_THE_LAYER = slice(2, 12)


def layer_mask(experiment: Experiment, plan: CarlemanPlan, potential: Array) -> Mask:
    """The nodes beside each face, or beside the curved boundary, that has such a layer."""
    displacement = experiment.model.initial_displacement.on_grid(plan.grid.axes)
    find = _at_ends if plan.grid.dimension == 1 else _along_boundary
    nowhere = np.zeros(plan.grid.shape, dtype=bool)
    return np.asarray(np.any([nowhere, *find(plan, potential, displacement)], axis=0))


def layer_warning(layer: Mask) -> Notice | None:
    if not layer.any():
        return None
    return Notice(
        "boundary_layer",
        "The potential does not vanish on the boundary. The paper's methods are then inaccurate "
        f"on the {LAYER_NODES} or more nodes beside it, however fine the grid, and `resolved` is "
        "false there. Use method=auto.",
    )


def _at_ends(plan: CarlemanPlan, potential: Array, displacement: Array) -> Iterator[Mask]:
    least = max(LAYER_SHARE * np.sqrt(np.mean(potential**2)), NEGLIGIBLE)
    is_exact = is_dispersion_free(plan.grid, plan.cfl, plan.lattice.geometry)
    depths = np.arange(potential.size)
    for face, inwards in enumerate((slice(None), slice(None, None, -1))):
        values, is_watched = potential[inwards], face in plan.coverage.faces
        is_still = small_displacement(displacement[inwards][0], plan.min_displacement)
        if is_still or (is_exact and is_watched):
            continue
        parabola = np.polyfit(depths[_BEYOND_THE_LAYER], values[_BEYOND_THE_LAYER], 2)
        if max(abs(values[0]), abs(parabola[-1])) > least:
            yield depths[inwards] < LAYER_NODES


def _along_boundary(plan: CarlemanPlan, potential: Array, displacement: Array) -> Iterator[Mask]:
    from scipy.ndimage import distance_transform_edt  # slow to import

    mesh, power = plan.lattice.mesh, (potential * displacement) ** 2
    least = max(
        LAYER_SHARE**2 * power[mesh.mask].mean(),
        NEGLIGIBLE**2 * np.mean(displacement[mesh.mask] ** 2),
    )
    indices = np.indices(mesh.grid.shape)
    depths = [*indices, *(cells - at for cells, at in zip(mesh.grid.cells, indices, strict=True))]
    if not mesh.mask.all():
        depths.append(distance_transform_edt(mesh.mask) - 1)
    for depth in depths:
        on_boundary = power[(depth == 0) & mesh.mask]
        if on_boundary.size and on_boundary.mean() > least:
            yield depth < LAYER_NODES
