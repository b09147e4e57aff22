"""Compiled code on disk."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import carleman_engine
from tests.support.deployment import CARLEMAN
from tests.support.processes import PATIENCE
from worker.sample import sample_input

pytestmark = pytest.mark.slow


def test_the_image_gets_every_kernel():
    command = [sys.executable, "-m", "tests.runtime.kernels"]
    left_out = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert left_out == "[]\n", "have worker/precompile.py call these"


def test_every_kernel_runs_from_the_cache_without_the_compiler():
    script = "import sys, worker.precompile as p; p.precompile(); print(*sys.modules)"
    for _ in range(2):  # the first may have to fill the cache
        loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba.core.runtime.nrt" in loaded
    assert "numba.np.polynomial" not in loaded, "see TESTED_VERSIONS in runtime/kernel_cache.py"


def test_two_processes_that_compile_at_once_keep_their_code_apart(tmp_path):
    (tmp_path / "kernel.py").write_text(
        "from carleman_engine.runtime.compiled import compiled\n"
        "@compiled\ndef first(values):\n    return values[0]\n"
    )

    def first(precision):
        script = f"import kernel, numpy; print(kernel.first(numpy.full(2, 1.5, '{precision}')))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
        )

    first("float64")
    (index,) = tmp_path.rglob("*.nbi")
    listed = index.read_bytes()
    # The second read the index before the first wrote it, and wrote its own before that too.
    index.unlink()
    first("float32")
    index.write_bytes(listed)
    assert first("float64") == "1.5\n"


def test_code_from_a_release_whose_classes_had_other_names_is_compiled_anew(tmp_path):
    for name in ("Before", "After"):
        (tmp_path / "kernel.py").write_text(
            "from collections import namedtuple\n"
            "from carleman_engine.runtime.compiled import compiled\n"
            f"{name} = namedtuple('{name}', 'x')\n"
            "@compiled\ndef first(values):\n    return values.x\n"
        )
        script = f"import kernel; print(kernel.first(kernel.{name}(1.5)))"
        command = [sys.executable, "-B", "-c", script]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"1.5\n"


def test_a_job_is_solved_with_no_folder_for_compiled_code(tmp_path):
    """As under `docker run --user`: neither the installation nor a home can be written to."""
    engine = shutil.copytree(
        Path(carleman_engine.__file__).parent,
        tmp_path / "carleman_engine",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Root may write anywhere, but cannot make a folder where a file stands.
    for package in list(engine.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    for name, content in zip(("problem.json", "flux.csv"), sample_input(), strict=True):
        (tmp_path / name).write_bytes(content)

    solved = subprocess.run(
        [*CARLEMAN, "solve", "problem.json", "flux.csv"],
        cwd=tmp_path,
        env=os.environ | nowhere,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert solved.returncode == 0, solved.stderr
    assert solved.stderr.count("NUMBA_CACHE_DIR") == 1
    assert json.loads(solved.stdout)["potential"] == pytest.approx([1] * 21, abs=0.05)
