"""A 1D solve takes less time than its imports, so it must not load what it does not use."""

import subprocess
import sys

import pytest

from service.examples import find_example

LIST_MODULES = "import sys, service.cli; assert service.cli.main() == 0; print(*sys.modules)"
SERVICE = {"alembic", "celery", "fastapi", "httpx", "psycopg", "redis", "sqlalchemy", "worker"}
OTHER_FILES = {"h5py", "matplotlib", "pandas", "python_calamine", "rich", "scipy.io", "skrf"}
OTHER_NUMERICS = {
    "scipy.fft",
    "scipy.integrate",
    "scipy.interpolate",
    "scipy.ndimage",
    "scipy.optimize",
    "scipy.signal",
    "scipy.sparse.linalg",
    "scipy.spatial",
    "scipy.special",
    "scipy.stats",
}


@pytest.mark.parametrize("example", ["paper", "noisy"])
def test_a_solve_in_one_dimension_loads_nothing_heavy_in_vain(example, tmp_path):
    folder = find_example(example).folder
    words = ["solve", folder / "problem.json", folder / "flux.csv", "--out", tmp_path / "out.json"]
    command = [sys.executable, "-c", LIST_MODULES, *words]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "scipy.linalg" in loaded
    in_vain = loaded & (SERVICE | OTHER_FILES | OTHER_NUMERICS)
    assert not in_vain, "import these inside the function that needs them"
