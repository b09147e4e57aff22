"""Two real objects of the Institut Fresnel, as maps of their permittivity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.patches import Circle
from scipy.interpolate import RegularGridInterpolator

from benchmarks.paper.drawing import RED, title
from carleman_engine import Problem, reconstruct
from carleman_engine.results.shown import LIGHT_SPEED, shown_fields

# The diameters are known, but not the places, so nodes this near an edge are not scored.
MARGIN = 0.004
COLUMNS = {"source": 1, "sensor": 2, "frequency": 3, "value": [4, 5], "background": [6, 7]}


class Rod(NamedTuple):
    """Its centre is read from a reconstruction. The rest is as the papers state it."""

    x: float
    y: float
    diameter: float
    permittivity: float


@dataclass(frozen=True)
class Target:
    name: str
    file: str
    half_side: float
    sources: dict
    sensors: dict
    rods: list[Rod]
    """A later one may lie within an earlier one."""

    @property
    def problem(self):
        return Problem(
            domain=[[-self.half_side, self.half_side]] * 2,
            wave_speed=LIGHT_SPEED,
            unknown="wave_speed",
            boundaries="absorbing",
            sources={"ring": self.sources},
            sensors={"ring": self.sensors},
            columns=COLUMNS,
            frequency_scale=1e9,
        )


TARGETS = [
    Target(
        "Rod in foam",
        "FoamDielIntTM.txt",
        0.09,
        {"radius": 1.67, "count": 8},
        {"radius": 1.67, "count": 360},
        [Rod(-0.0023, -0.0008, 0.08, 1.45), Rod(-0.0071, -0.0004, 0.031, 3)],
    ),
    Target(
        "Two rods",
        "twodielTM_8f.txt",
        0.075,
        {"radius": 0.72, "count": 36},
        {"radius": 0.76, "count": 72},
        [Rod(-0.0117, -0.0428, 0.03, 3), Rod(-0.0029, 0.0455, 0.03, 3)],
    ),
]
HEADINGS = ["Object", "Error", "Permittivities found", "As published", "Warnings"]


def image(target, folder, panel):
    """Draws the map, and gives the table's row."""
    result = reconstruct(target.problem, folder / target.file)
    (field,) = shown_fields(result, "permittivity")
    mesh = panel.pcolormesh(*result.axes, field.values.T, shading="nearest", vmin=1, vmax=3.5)
    panel.figure.colorbar(mesh, cax=panel.inset_axes((1.04, 0, 0.05, 1))).ax.tick_params(
        labelsize=9
    )
    panel.set_aspect("equal")
    title(panel, f"{target.name}: permittivity", "x (m)")

    x, y = np.meshgrid(*[np.linspace(-target.half_side, target.half_side, 201)] * 2, indexing="ij")
    found = RegularGridInterpolator(result.axes, field.values, bounds_error=False, fill_value=None)
    ours, part, scored = found((x, y)), np.zeros(x.shape, dtype=int), np.ones(x.shape, dtype=bool)
    for number, rod in enumerate(target.rods, 1):
        panel.add_patch(Circle(rod[:2], rod.diameter / 2, fill=False, color=RED, linewidth=1))
        beyond = np.hypot(x - rod.x, y - rod.y) - rod.diameter / 2
        part[beyond < 0] = number
        scored &= np.abs(beyond) >= MARGIN
    truth = np.array([1, *(rod.permittivity for rod in target.rods)])[part]
    error = np.linalg.norm((ours - truth)[scored]) / np.linalg.norm((truth - 1)[scored])
    means = (ours[scored & (part == k + 1)].mean() for k in range(len(target.rods)))
    return [
        target.name,
        f"{error:.1%}",
        ", ".join(f"{mean:.2f}" for mean in means),
        ", ".join(f"{rod.permittivity:g}" for rod in target.rods),
        ", ".join(f"`{notice.code}`" for notice in result.warnings) or "none",
    ]
