"""The peak memory of a minimisation, from its size. `benchmarks.large_grids` checks the figures."""

from carleman_engine.carleman.system.lattice import Lattice
from carleman_engine.carleman.system.minimiser import SolverName

# By the number of axes: the entries in a row of the normal matrix.
_ROW_ENTRIES = {1: 13, 2: 25, 3: 41}
_ASSEMBLY_BYTES_PER_ENTRY = 35
_OPERATOR_BYTES_PER_NODE = 1000


def solver_bytes(
    lattice: Lattice, solver: SolverName, staged: bool, systems: int, *, single: bool = False
) -> int:
    """For `systems` systems that are held together and solved in turn."""
    unknowns, nodes, dimension = lattice.unknowns, lattice.nodes, lattice.grid.dimension
    if solver == "cg":
        # Three vectors. Stages keep four more, and copy one.
        per_unknown = (12 if single else 24) + (32 * systems if staged else 0)
        return per_unknown * unknowns + systems * _OPERATOR_BYTES_PER_NODE * nodes
    if solver == "cholesky":
        assembly = _ASSEMBLY_BYTES_PER_ENTRY * _ROW_ENTRIES[dimension]
        return (assembly + systems * 8 * (2 * nodes + 1)) * unknowns
    # Fitted to SuperLU's measured use, as the fill of its ordering has no formula.
    return systems * round(550 * nodes**0.375 if dimension == 1 else 48 * nodes) * unknowns
