"""The peak memory of a minimisation, from its size alone. `benchmarks.memory` checks the figures."""

from carleman_engine.system.lattice import Lattice
from carleman_engine.system.minimiser import SolverName

# By the number of axes: the entries in a row of the normal matrix.
_ROW_ENTRIES = {1: 13, 2: 25, 3: 41}
_ASSEMBLY_BYTES_PER_ENTRY = 45
_OPERATOR_BYTES_PER_NODE = 1000


def solver_bytes(lattice: Lattice, solver: SolverName, staged: bool, systems: int) -> int:
    """For `systems` systems that are held together and solved in turn."""
    unknowns, dimension = lattice.unknowns, lattice.grid.dimension
    if solver == "cg":
        # Three vectors in double precision and one in single. Stages keep four more, and copy one.
        per_unknown = 28 + (32 * systems if staged else 0)
        return per_unknown * unknowns + systems * _OPERATOR_BYTES_PER_NODE * lattice.nodes
    assembly = _ASSEMBLY_BYTES_PER_ENTRY * _ROW_ENTRIES[dimension] * unknowns
    if solver == "cholesky":
        return assembly + systems * 8 * (2 * lattice.nodes + 1) * unknowns
    return assembly + systems * int(_lu_bytes_per_unknown(lattice) * unknowns)


def _lu_bytes_per_unknown(lattice: Lattice) -> float:
    """Fitted to SuperLU's measured use, as the fill of its ordering has no formula."""
    return 45.0 * lattice.nodes
