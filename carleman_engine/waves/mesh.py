"""The Laplacian of a body on a grid: one stencil, and what the boundary changes in it.

A level is a flat array: the grid's nodes in a margin of ghost nodes, then one entry for each point
where a grid line crosses the curved boundary. Nodes outside the body stay zero.
docs/evidence/waves.md has the schemes.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array, Indices, Mask
from carleman_engine.numerics.body import Body
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.kernels import Links
from carleman_engine.waves.orders import SECOND_DIFFERENCE

# Sweeping over this many held nodes costs less than starting another span.
_LONGEST_GAP = 48
# Threads share the work by whole spans.
_LONGEST_SPAN = 2048
# Of a cell. A node that is nearer to the boundary is as good as on it.
_SHORTEST_ARM = 1e-6


class Mesh:
    def __init__(self, body: Body, free_faces: frozenset[int], grid: Grid, order: int = 2) -> None:
        self.body, self.grid, self.order, self.free_faces = body, grid, order, free_faces
        self.fixed_faces = [face for face in range(2 * grid.dimension) if face not in free_faces]
        margins = [order // 2 - (face not in free_faces) for face in range(2 * grid.dimension)]
        self._low = np.array(margins[::2])
        self._shape = tuple((self._low + grid.shape + margins[1::2]).tolist())
        self._inner = tuple(slice(m, m + n) for m, n in zip(self._low, grid.shape, strict=True))
        self.strides = np.array([math.prod(self._shape[k + 1 :]) for k in range(grid.dimension)])
        self.nodes = math.prod(self._shape)
        self._low_faces: dict[int, Indices] = {}

        self.mask = body.mask(grid)
        moves = self.mask.copy()
        for face in self.fixed_faces:
            moves[self.layer(face, 0)] = False
        self.is_active: Mask = self.embed(moves, self.nodes)
        """Where the equation is stepped."""

        weights = SECOND_DIFFERENCE[order]
        self.offsets = [k * stride for stride in self.strides[::-1] for k in range(1, len(weights))]
        self.couplings = [weight / h**2 for h in grid.spacing[::-1] for weight in weights[1:]]
        self.centre = weights[0] * sum(h**-2 for h in grid.spacing)
        """A node's own weight, away from the boundary."""
        self._entries: list[tuple[Indices, Indices, Array]] = []
        self.crossing_points: Array = np.empty((0, grid.dimension))
        self.cut_nodes = self.nearest_crossings = np.empty(0, dtype=np.int64)
        self.cut_masses = np.empty(0)
        """The factor on (W − g)_tt at each cut node, which keeps a short arm from ringing."""
        self._reflect()
        if not body.is_box:
            self._cut(body)
        self.size = self.nodes + len(self.crossing_points)

        entries = self._entries or [(self.cut_nodes, self.cut_nodes, self.cut_masses)]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        del self._entries
        self.correction = sparse.coo_array((values, (rows, columns)), shape=(self.size,) * 2)
        """What the boundary adds to the stencil's matrix."""
        self.correction.sum_duplicates()

    def layer(self, face: int, depth: int) -> tuple[slice, ...]:
        """The grid's nodes at so many cells from a face."""
        axis, is_high = divmod(face, 2)
        at = self.grid.cells[axis] - depth if is_high else depth
        return (slice(None),) * axis + (slice(at, at + 1),)

    def layer_places(self, face: int, depth: int) -> Indices:
        """Their places in a level, in the layer's shape. A negative depth is a ghost layer."""
        axis, is_high = divmod(face, 2)
        if axis not in self._low_faces:
            ranges = [np.arange(1 if k == axis else n) for k, n in enumerate(self.grid.shape)]
            terms = zip(np.ix_(*ranges), self._low, self.strides, strict=True)
            self._low_faces[axis] = np.asarray(sum((at + low) * step for at, low, step in terms))
        at = self.grid.cells[axis] - depth if is_high else depth
        return np.asarray(self._low_faces[axis] + at * self.strides[axis])

    def places(self, indices: Indices) -> Indices:
        """In a level, of nodes given by their index along each axis, last."""
        return np.asarray((indices + self._low) @ self.strides)

    def embed(self, values: np.ndarray, size: int) -> np.ndarray:
        """A level of this size, with these values at the grid's nodes and zero elsewhere."""
        lead = values.shape[: values.ndim - self.grid.dimension]
        level = np.zeros((*lead, size), dtype=values.dtype)
        self.on_grid(level)[...] = values
        return level

    def on_grid(self, levels: np.ndarray) -> np.ndarray:
        """A view of the grid's nodes."""
        lead = levels.shape[:-1]
        inner = (slice(None),) * len(lead) + self._inner
        return levels[..., : self.nodes].reshape(*lead, *self._shape)[inner]

    @cached_property
    def spans(self) -> Indices:
        """The first place and the length of runs that cover the active nodes."""
        edges = np.flatnonzero(np.diff(self.is_active, prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
        is_first = np.ones(len(starts), dtype=bool)
        is_first[1:] = (starts[1:] - ends[:-1] > _LONGEST_GAP) | (
            starts[1:] // _LONGEST_SPAN > starts[:-1] // _LONGEST_SPAN
        )
        return np.column_stack([starts[is_first], ends[np.roll(is_first, -1)] - starts[is_first]])

    @cached_property
    def own_weights(self) -> Array:
        """The diagonal of the Laplacian."""
        return np.asarray(self.centre + self.correction.diagonal()[: self.nodes])

    @cached_property
    def links(self) -> Links:
        """The correction without its diagonal."""
        rows, columns, values = self.correction.row, self.correction.col, self.correction.data
        return self.active_links(*(each[rows != columns] for each in (rows, columns, values)))

    def active_links(self, rows: np.ndarray, columns: np.ndarray, values: Array) -> Links:
        """Those entries whose rows are stepped."""
        is_used = rows < self.nodes
        is_used[is_used] = self.is_active[rows[is_used]]
        rows, columns = (each[is_used].astype(np.uint32) for each in (rows, columns))
        return Links(rows, columns, values[is_used])

    def of_active(self, reading: sparse.csr_array) -> sparse.csr_array:
        """For a wave that is zero at all other places. This overwrites `reading`."""
        reading.data *= np.pad(self.is_active, (0, self.size - self.nodes))[reading.indices]
        reading.eliminate_zeros()
        return reading

    def laplacian(self) -> sparse.csr_array:
        """Places × places, with rows at the active nodes."""
        offsets = [0, *self.offsets, *(-offset for offset in self.offsets)]
        weights = [self.centre, *self.couplings, *self.couplings]
        regular = sparse.diags_array(weights, offsets=offsets, shape=self.correction.shape)
        rows = np.pad(self.is_active, (0, self.size - self.nodes)) * 1.0
        return sparse.csr_array(sparse.diags_array(rows) @ regular + self.correction)

    def _reflect(self) -> None:
        """A ghost is its mirror image at a free face, and a held value less that at a fixed one."""
        weights = SECOND_DIFFERENCE[self.order]
        for face in range(2 * self.grid.dimension):
            is_free = face in self.free_faces
            factor = (1 if is_free else -1) / self.grid.spacing[face // 2] ** 2
            for depth in range(0 if is_free else 1, len(weights) - 1):
                rows = self.layer_places(face, depth).ravel()
                for reach in range(depth + 1, len(weights)):
                    images = self.layer_places(face, reach - depth).ravel()
                    self._add(rows, images, np.full(len(rows), factor * weights[reach]))

    def _cut(self, body: Body) -> None:
        """Shortley and Weller's second difference, with arms a and b in cells:

        h² W_xx = 2 W_a / (a (a + b)) + 2 W_b / (b (a + b)) − 2 W / (a b)
        """
        grid = self.grid
        found = body.crossings(grid, self.mask)
        is_used = self.is_active[self.places(found.nodes)]
        indices, axes, signs = found.nodes[is_used], found.axes[is_used], found.signs[is_used]
        fractions, self.crossing_points = found.fractions[is_used], found.points[is_used]
        self.cut_nodes, first, owner = np.unique(
            self.places(indices), return_index=True, return_inverse=True
        )
        # Cut nodes × axes × down and up.
        ends = self.cut_nodes[:, None, None] + self.strides[:, None] * np.array([-1, 1])
        arms = np.ones(ends.shape)
        arms[owner, axes, (signs + 1) // 2] = np.maximum(fractions, _SHORTEST_ARM)
        ends[owner, axes, (signs + 1) // 2] = self.nodes + np.arange(len(owner))
        for face in self.free_faces:
            axis, side = divmod(face, 2)
            is_on = indices[first, axis] == side * grid.cells[axis]
            for values in (arms, ends):
                values[is_on, axis, side] = values[is_on, axis, 1 - side]

        regular = np.array(grid.spacing)[:, None] ** -2.0 * np.ones(ends.shape)
        weights = 2 * regular / (arms * arms.sum(axis=2, keepdims=True))
        is_node, rows = (
            ends < self.nodes,
            np.broadcast_to(self.cut_nodes[:, None, None], ends.shape),
        )
        change = weights - regular * is_node
        self._add(rows[change != 0], ends[change != 0], change[change != 0])
        own = weights.sum(axis=(1, 2))
        self._add(self.cut_nodes, self.cut_nodes, -own - self.centre)

        # By Gershgorin's theorem the time step then stands. The second bound keeps a node that is
        # all but on the boundary clear of the limit of stability.
        radius = own + (weights * is_node).sum(axis=(1, 2))
        self.cut_masses = np.maximum(1, np.maximum(radius / 2, own / 1.5) / -self.centre)
        flat = (len(ends), 2 * grid.dimension)
        shortest = np.where(is_node, np.inf, arms).reshape(flat).argmin(axis=1)
        self.nearest_crossings = ends.reshape(flat)[np.arange(len(ends)), shortest] - self.nodes

    def _add(self, rows: Indices, columns: Indices, values: Array) -> None:
        is_used = self.is_active[rows]
        self._entries.append((rows[is_used], columns[is_used], values[is_used]))
