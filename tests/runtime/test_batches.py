"""The ways in which people run many reconstructions from Python."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from numba.extending import is_jitted
from threadpoolctl import threadpool_info, threadpool_limits

from carleman_engine.runtime.compiled import threaded_callees
from carleman_engine.runtime.threads import one_blas_thread
from tests.runtime.kernels import engine_kernels
from tests.support.processes import PATIENCE


@pytest.mark.slow
@pytest.mark.parametrize("layer", ["workqueue", "omp"])
def test_forks_and_threads_give_the_first_result(layer):
    if layer == "omp":
        pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    batch = subprocess.run(
        [sys.executable, "-m", "tests.runtime.batch"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
    )
    assert (batch.returncode, batch.stdout.strip()) == (0, layer), batch.stderr


def test_no_kernel_reaches_the_threads_unguarded():
    unguarded = list(filter(is_jitted, engine_kernels()))
    assert unguarded
    for kernel in unguarded:
        assert not kernel.targetoptions.get("parallel"), f"{kernel} needs @threaded"
        assert not threaded_callees(kernel.py_func), f"define {kernel} after those that it calls"


def test_blas_keeps_one_thread_until_the_last_of_two_runs_ends():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"), ExitStack() as first, ExitStack() as second:
        first.enter_context(one_blas_thread())
        second.enter_context(one_blas_thread())
        first.close()
        assert counts() == {1}
        second.close()
        assert counts() == {2}
