"""The conjugated system against the functional as the paper writes it, and its three solvers."""

import math

import numpy as np
import pytest

from carleman_engine.carleman.geometry import Geometry
from carleman_engine.carleman.system.assembly import normal_matrix
from carleman_engine.carleman.system.conjugate_gradients import Accuracy
from carleman_engine.carleman.system.direct import BandedCholesky
from carleman_engine.carleman.system.factor_cache import FactorCache
from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.lattice import Lattice
from carleman_engine.carleman.system.matrix_free import NormalOperator
from carleman_engine.carleman.system.minimiser import Minimiser
from carleman_engine.carleman.system.stages import rise, split_into_stages
from carleman_engine.carleman.system.weight import Weight
from carleman_engine.numerics.body import Body
from carleman_engine.numerics.grid import Grid, points_of

SIDES = (1.0, 0.7, 0.8)
SMALL = [(12,), (6, 5), (4, 4, 4)]


def make_functional(cells, s, penalty=True, share_of_stable_step=1.0):
    sides, x0 = SIDES[: len(cells)], (-0.3, -0.2, -0.25)[: len(cells)]
    grid = Grid(sides, cells)
    step, geometry = share_of_stable_step * grid.stable_step(), Geometry(Body(sides))
    lattice = Lattice(grid, step, int(geometry.farthest(x0) / step), geometry)
    observed = tuple(
        (face, np.ones(len(lattice.flux_rows(face).points), dtype=bool).tobytes())
        for face in range(1, 2 * len(cells), 2)
    )
    return Functional(lattice, Weight(x0, 0.99, s, geometry), observed, penalty)


def make_data(functional):
    random, lattice = np.random.default_rng(0), functional.lattice
    points = functional.boundary.points
    rate = np.sin(3 * lattice.times[1:, None] + points.sum(axis=1)) * lattice.times[1:, None]
    return random.uniform(-3, 3, lattice.interior_shape), rate


def update(functional, solver, progressive=False, velocity=None, **keys):
    potential, rate = make_data(functional)
    minimiser = Minimiser(functional, potential, solver, progressive=progressive, **keys)
    return list(minimiser.initial_velocities(rate, velocity))[-1]


def plain_minimiser(functional, velocity=None):
    """Dense least squares on z itself, with every row weighted by exp(sφ)."""
    lattice, weight = functional.lattice, functional.weight
    grid, step, s, inner = lattice.grid, lattice.time_step, weight.s, lattice.interior
    potential, rate = make_data(functional)
    times, points = lattice.times, points_of(grid.axes)
    phi = weight.phi(times, points)
    (stage,) = split_into_stages(weight, progressive=False)
    cutoff = rise(phi / stage.ramp)
    is_late = (
        np.subtract.outer(weight.beta * times, np.linalg.norm(points - weight.x0, axis=-1)) > 0
    )
    target = np.zeros_like(phi) if velocity is None else cutoff * velocity

    def at(axis, index):
        return (slice(None), *inner[:axis], index, *inner[axis + 1 :])

    def residuals(unknowns):
        z = np.zeros_like(phi)
        z[1:, *inner] = unknowns.reshape(lattice.steps, *lattice.interior_shape)
        wave = np.diff(z[:, *inner], 2, axis=0) / step**2 + potential * z[1:-1, *inner]
        rows, first = [s**1.5 * np.exp(s * phi) * is_late * z], 0
        for axis, h in enumerate(grid.spacing):
            whole, face = at(axis, slice(None)), at(axis, -1)
            wave -= np.diff(z[whole], 2, axis=axis + 1)[1:-1] / h**2
            flux = -z[at(axis, -2)][1:]
            data = rate[:, first : first + flux[0].size].reshape(flux.shape)
            first += flux[0].size
            mismatch = flux / h - cutoff[face][1:] * data
            rows.append(math.sqrt(s / h) * np.exp(s * phi[face][1:]) * mismatch)
            mixed = np.diff(np.diff((z - target)[whole], axis=0), axis=axis + 1) / step
            between = [x[1:-1] for x in grid.axes]
            between[axis] = grid.axes[axis][1:] - h / 2
            middle = weight.phi(times[1:] - step / 2, points_of(between))
            rows.append(functional.penalty * math.sqrt(s) * np.exp(s * middle) * mixed)
        rows.append(np.exp(s * phi[1:-1, *inner]) * wave)
        return np.concatenate([row.ravel() for row in rows])

    offset = residuals(np.zeros(lattice.unknowns))
    matrix = np.column_stack([residuals(unit) - offset for unit in np.eye(lattice.unknowns)])
    z = np.linalg.lstsq(matrix, -offset)[0]
    return z[: lattice.nodes].reshape(lattice.interior_shape) / step


def assert_same(found, wanted, tolerance):
    assert np.abs(found - wanted).max() < tolerance * np.abs(wanted).max()


@pytest.mark.parametrize("penalty", [True, False])
@pytest.mark.parametrize("cells", SMALL, ids=str)
def test_conjugated_and_plain_systems_have_the_same_minimiser(cells, penalty):
    functional = make_functional(cells, 1.5, penalty)
    assert_same(update(functional, "lu"), plain_minimiser(functional), 1e-8)


@pytest.mark.parametrize("cells", SMALL, ids=str)
def test_algorithm_3_minimises_its_own_functional(cells):
    functional = make_functional(cells, 1.5)
    lattice = functional.lattice
    velocity = np.random.default_rng(1).normal(size=(lattice.steps + 1, *lattice.grid.shape))
    wanted = plain_minimiser(functional, velocity)
    assert_same(update(functional, "lu", velocity=velocity), wanted, 1e-8)


@pytest.mark.parametrize("penalty", [True, False])
@pytest.mark.parametrize("cells", [(40,), (14, 9), (6, 4, 5)], ids=str)
def test_matrix_free_operator_is_the_matrix(cells, penalty):
    functional = make_functional(cells, 3.0, penalty)
    potential, lattice = make_data(functional)[0], functional.lattice
    y = np.random.default_rng(2).normal(size=(lattice.steps, lattice.nodes))
    wanted, found = normal_matrix(functional, potential) @ y.ravel(), np.empty_like(y)
    product = NormalOperator(functional, potential).apply(y, found)
    assert_same(found.ravel(), wanted, 1e-12)
    assert product == pytest.approx(y.ravel() @ wanted)


def test_operator_with_a_source_stays_symmetric():
    functional = make_functional((14, 9), 3.0)
    lattice, random = functional.lattice, np.random.default_rng(3)
    source = 50 * random.normal(size=(lattice.steps - 1, lattice.nodes))
    u, v, image = random.normal(size=(3, lattice.steps, lattice.nodes))
    products = []
    for given, (left, right) in [(source, (u, v)), (source, (v, u)), (None, (u, v))]:
        NormalOperator(functional, None, given).apply(right, image)
        products.append(np.sum(left * image))
    assert products[0] == pytest.approx(products[1], rel=1e-10)
    assert products[0] != pytest.approx(products[2], rel=1e-3)


@pytest.mark.parametrize(
    ("cells", "s"), [((40,), 10.0), ((12, 9), 3.0), ((12, 9), 9.0), ((6, 5, 5), 2.0)], ids=str
)
def test_every_solver_gives_the_same_update(cells, s):
    functional = make_functional(cells, s)
    wanted = update(functional, "lu")
    assert_same(update(functional, "cholesky"), wanted, 1e-6)
    assert_same(update(functional, "cg", accuracy=Accuracy(1e-8)), wanted, 1e-5)
    assert_same(update(functional, "cg"), wanted, 1e-2)


@pytest.mark.parametrize("solver", ["lu", "cholesky", "cg"])
@pytest.mark.parametrize(("cells", "s"), [((40,), 40.0), ((12, 9), 9.0)], ids=str)
def test_stages_add_up_to_the_single_solve(cells, s, solver):
    functional = make_functional(cells, s)
    assert_same(update(functional, solver, progressive=True), update(functional, "lu"), 1e-3)


@pytest.mark.slow
def test_stages_let_cg_reach_the_papers_s():
    functional = make_functional((40,), 100.0)
    assert_same(update(functional, "cg", progressive=True), update(functional, "lu"), 1e-3)


@pytest.mark.parametrize(("s", "count"), [(3, 1), (10, 2), (100, 18)])
def test_stage_cutoffs_are_a_partition_of_one(s, count):
    stages = split_into_stages(Weight((-0.3,), 0.99, s, Geometry(Body((1.0,)))), progressive=True)
    phi = np.linspace(-1, 1.69, 500)
    total = sum(stage.cutoff(phi) for stage in stages)
    assert len(stages) == count
    assert total[phi >= 0.09] == pytest.approx(1)
    assert not total[phi <= 0].any()
    assert all(s * (stage.top - stage.low) <= 10 for stage in stages)


@pytest.mark.parametrize(("share", "growth"), [(0.7, 1.2), (0.95, 1.3), (1.0, 1.6)])
def test_cg_iterations_hardly_grow_with_the_grid(share, growth):
    """The paper's time step, the start's, and the limit, where the shortest waves resonate."""
    counts = []
    for cells in [(16, 12), (48, 36)]:
        functional = make_functional(cells, 3.0, share_of_stable_step=share)
        minimiser = Minimiser(functional, None, "cg", progressive=False)
        next(minimiser.initial_velocities(make_data(functional)[1]))
        counts += minimiser.cg_iterations
    assert 0 < counts[1] < growth * counts[0] < 50


def test_cg_that_runs_out_of_iterations_says_so():
    with pytest.raises(np.linalg.LinAlgError):
        update(make_functional((12, 9), 3.0), "cg", accuracy=Accuracy(1e-8, most_iterations=3))


def test_equal_geometry_reuses_its_factor():
    cache = FactorCache(most_bytes=2**20)
    factor = cache.factor(make_functional((12,), 3.0))
    assert cache.factor(make_functional((12,), 3.0)) is factor
    for other in [((13,), 3.0), ((12,), 4.0), ((12,), 3.0, False)]:
        assert cache.factor(make_functional(*other)) is not factor


@pytest.mark.parametrize("limit", ["bytes", "count"])
def test_cache_drops_the_least_recently_used_factor(limit):
    first, second, third = (make_functional((12,), s) for s in (1.0, 2.0, 3.0))
    size = BandedCholesky(first, None).nbytes
    cache = FactorCache(2 * size) if limit == "bytes" else FactorCache(2**30, most_factors=2)
    kept, dropped = map(cache.factor, (first, second))
    for functional in (first, third):
        cache.factor(functional)
    assert cache.nbytes == 2 * size
    assert cache.factor(first) is kept
    assert cache.factor(second) is not dropped


def test_factor_larger_than_the_cache_evicts_nothing():
    cache, small = FactorCache(most_bytes=10**5), make_functional((12,), 3.0)
    kept = cache.factor(small)
    assert cache.factor(make_functional((40,), 3.0)).nbytes > 10**5
    assert cache.nbytes == kept.nbytes
    assert cache.factor(small) is kept
