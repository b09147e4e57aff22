"""Whatever the damage, the user gets a result or a message of ours, and no library's words."""

import json
import re
import warnings
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError

from carleman_engine import InputError, Measurement, read_problem
from tests.engine.input import test_damaged_text, test_instruments, test_problem
from tests.engine.input.instrument_files import WRITERS, netcdf, tdms_of, uff
from tests.engine.input.records import CLEAN, FLUXES, SENSORS, T, read, refusal
from tests.engine.input.test_containers import ARRAY_FORMATS, TABLE, xlsx
from tests.engine.input.test_instrument_formats import TDMS, VALUES
from tests.engine.input.test_instrument_headers import REVISION_2, patched, rf64
from tests.engine.input.test_properties import EXAMPLES


def npy():
    return b"\x93NUMPY" + ARRAY_FORMATS["npz"](a=np.c_[T, FLUXES]).split(b"\x93NUMPY")[1]


FILES = {
    **{name: partial(write, VALUES[:8]) for name, write in WRITERS.items()},
    **{
        name: partial(write, t=T[:6], flux=FLUXES[:6], sensors=SENSORS)
        for name, write in ARRAY_FORMATS.items()
        if name != "mapping"
    },
    "RF64": partial(rf64, VALUES[:8]),
    "SEG-Y 2": lambda: patched(WRITERS["SEG-Y"](VALUES[:8]), REVISION_2),
    "scaled TDMS": partial(tdms_of, TDMS["scaled counts"]),
    "dated TDMS": partial(tdms_of, TDMS["timestamps"]),
    "binary UFF": partial(uff, VALUES[:8], "binary"),
    "netCDF": partial(netcdf, VALUES[:8]),
    "npy": npy,
    "xlsx": partial(xlsx, A=TABLE),
    "CSV": lambda: CLEAN,
    "LabVIEW": lambda: test_instruments.ONE_X,
    **test_damaged_text.FILES,
}


def foreign_words(error):
    """What each error said that came before ours and was not written for the user."""
    while error := error.__cause__ or error.__context__:
        if isinstance(error, ValidationError):
            yield from (each["msg"] for each in error.errors() if each["type"] != "value_error")
        elif not type(error).__module__.startswith("carleman_engine"):
            yield getattr(error, "msg", None) or str(error)


@contextmanager
def only_our_words():
    with warnings.catch_warnings(record=True, action="always") as shown:
        try:
            yield
        except InputError as error:
            assert all(fault.detail.endswith((".", "?")) for fault in error.faults)
            # pydantic names each member of a union in the place of its error.
            assert not any(re.search("constrained-|function-", f.pointer) for f in error.faults)
            for words in foreign_words(error):
                # A short one, such as that of a KeyError, is a piece of the input.
                assert " " not in words or words[:30].lower() not in str(error).lower()
    assert not shown


def damaged(intact, rng, start=0):
    """Bytes are overwritten, most often in the headers, and the end or a piece may be lost."""
    content = bytearray(intact)
    reach = min(len(content), start + rng.choice([64, 512, 10**6]))
    for place in rng.integers(start, reach, size=rng.integers(1, 5)):
        size = rng.choice([1, 1, 4])
        content[place : place + size] = [rng.choice([0, 255, *rng.integers(256, size=2)])] * size
    if rng.random() < 0.25:
        first = rng.integers(len(content))
        del content[first : first + rng.choice([1, 10**6])]
    return bytes(content)


@pytest.mark.parametrize("form", FILES)
def test_a_damaged_file(form, capfd, caplog):
    intact, rng = FILES[form](), np.random.default_rng(0)
    is_text = isinstance(intact, str)
    start = 3200 if form.startswith("SEG-Y") else 0  # Before that it is free text.
    for _ in range(EXAMPLES // 5 if is_text else EXAMPLES):
        with only_our_words():
            result = read(damaged(intact.encode() if is_text else intact, rng, start))
            if isinstance(result, Measurement):
                assert result.t[0] >= 0 and (np.diff(result.t) > 0).all()
                assert result.flux.ndim == 2 and len(result.flux) == len(result.t)
                assert np.isfinite(result.flux).any(axis=1).all()
            else:
                assert np.isfinite(result.values).all()
    assert not any(capfd.readouterr()) and not caplog.records


WRONG = [True, "", "a" * 2000, -1, 1.5, 1e308, float("nan"), [], [1] * 200, {"a": 1}, "\ud800"]
ONE_EXPERIMENT = {key: value for key, value in test_problem.ECHOES.items() if key != "experiments"}


def with_one_value_replaced(document, value):
    yield value
    if isinstance(document, dict | list):
        for key in document if isinstance(document, dict) else [0]:
            for inner in with_one_value_replaced(document[key], value):
                changed = document.copy()
                changed[key] = inner
                yield changed


@pytest.mark.parametrize("value", WRONG, ids=lambda value: ascii(value)[:10])
def test_a_wrong_value_anywhere_in_a_problem(value):
    for document in (test_problem.FULL, ONE_EXPERIMENT):
        for changed in with_one_value_replaced(document, value):
            with only_our_words():
                read_problem(json.dumps(changed).encode())


def test_a_damaged_problem():
    intact, rng = json.dumps(test_problem.FULL), np.random.default_rng(0)
    for place in rng.integers(len(intact), size=EXAMPLES):
        piece = rng.choice(["", *'"{}[],:\\\n0x'])
        with only_our_words():
            read_problem((intact[:place] + piece + intact[place + 1 :]).encode())


@pytest.mark.parametrize(
    ("keys", "detail"),
    [
        ({"pulses": [{"at": 0.5, "signal": "t"}] * 101}, "Give at most 100 items."),
        ({"sensors": []}, "Give at least 1 item."),
        ({"flux_scale": "much"}, "Give a number, not 'much'."),
        ({"calibration": np.ones(2)}, 'deviations such as {"gain": 0.02}.'),
        ({"calibration": {"gain": np.ones(2)}}, "Give a number."),
    ],
)
def test_a_problem_is_told_what_to_give(keys, detail):
    assert refusal(read_problem, test_problem.SMALL | keys).detail.endswith(detail)
