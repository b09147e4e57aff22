"""The changes to Numba's cache, on a Numba or a system that is not this one."""

import inspect
import re
import runpy
import sys
from types import ModuleType

import numba
import pytest
from numba.core import caching, dispatcher

from carleman_engine.runtime.compiled import compiled
from tests.support.access_lists import deny_writing

# Each is a list of substitutions in the source of Numba's own cache.
OTHER_NUMBAS = {
    "private names differ": [(r"\b_(load_overload|cache_file|guard_against\w+)\b", r"_new_\1")],
    "files are named otherwise": [(r"\b_data_name\b", "_file_name")],
    "methods take other arguments": [
        (r"_(save_data|data_name|load_overload)\(self, ", r"_\1(self, more, "),
        (r"self\._(save_data|data_name|load_overload)\(", r"self._\1(None, "),
    ],
    "files hold more than the code": [
        (r"_save_data\(data_name, data\)", "_save_data(data_name, {'code': data})"),
        (r"_load_data\(data_name\)", "_load_data(data_name)['code']"),
    ],
}


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Makes the same kernel anew, as each process does."""
    source = tmp_path / "kernel.py"
    source.write_text("def twice(x):\n    return 2 * x\n")
    module = ModuleType("kernel")
    monkeypatch.setitem(sys.modules, "kernel", module)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return lambda: compiled(runpy.run_path(str(source), run_name="kernel")["twice"])


@pytest.mark.parametrize("difference", OTHER_NUMBAS)
def test_a_numba_with_other_insides_keeps_its_own_cache(new_kernel, monkeypatch, difference):
    source = inspect.getsource(caching)
    for pattern, replacement in OTHER_NUMBAS[difference]:
        source, count = re.subn(pattern, replacement, source)
        assert count, f"{pattern} is no longer in Numba"
    other = {"__name__": "other_caching"}
    exec(source, other)
    monkeypatch.setattr(dispatcher, "FunctionCache", other["FunctionCache"])

    assert new_kernel()(1.5) == 3
    again = new_kernel()
    assert again(2.5) == 5
    assert sum(again.stats.cache_hits.values()) == 1


def test_a_folder_that_windows_denies_is_tried_once(new_kernel, tmp_path, monkeypatch):
    refused = deny_writing(tmp_path / "cache", monkeypatch)
    assert new_kernel().stats.cache_path == str(tmp_path / "__pycache__")
    assert len(refused) == 1
