""".xlsx, .npz, .mat and JSON give the numbers of the clean table, within the limits."""

import io
import json
import pickle
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from carleman_engine import Limits, Measurement
from carleman_engine.formats.writer import write_measurement
from tests.engine.input.records import FLUX, FLUXES, SENSORS, T, assert_record, read, refusal

MEGABYTE = Limits(unpacked_bytes=2**20)


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def mat(options=None, **arrays):
    file = io.BytesIO()
    savemat(file, arrays, **(options or {}))
    return file.getvalue()


def mat73(fill=None, **arrays):
    """As MATLAB lays it out: a header of 512 bytes, and arrays with their axes reversed."""
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as content:
        for name, values in arrays.items():
            dataset = content.create_dataset(name, data=np.atleast_2d(values).T, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
        if fill:
            fill(content)
    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM"
    return header + file.getvalue()[len(header) :]


def xlsx(cells=(), **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for address, value in dict(cells).items():
            sheet[address] = value
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def rezipped(data, change, compression=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return file.getvalue()


ARRAY_FORMATS = {
    "npz": npz,
    "compressed npz": lambda **arrays: npz(np.savez_compressed, **arrays),
    "mat v4": lambda **arrays: mat({"format": "4"}, **arrays),
    "mat v5": mat,
    "mat v7": lambda **arrays: mat({"do_compression": True}, **arrays),
    "mat v7.3": mat73,
    "JSON": lambda **arrays: json.dumps({k: v.tolist() for k, v in arrays.items()}),
    "mapping": dict,
}
FILE_FORMATS = [name for name in ARRAY_FORMATS if name not in ("JSON", "mapping")]
TABLE = [("t", "flux"), *zip(T.tolist(), FLUX.tolist(), strict=True)]


@pytest.mark.parametrize("form", ARRAY_FORMATS)
@pytest.mark.parametrize("shape", [(-1,), (-1, 1), (1, -1)])
def test_vectors_may_be_rows_or_columns(form, shape):
    assert_record(read(ARRAY_FORMATS[form](t=T.reshape(shape), flux=FLUX.reshape(shape))))


@pytest.mark.parametrize("form", ARRAY_FORMATS)
@pytest.mark.parametrize(("flux", "sensors"), [(FLUXES, SENSORS), (FLUXES.T, SENSORS.T)])
def test_the_sizes_decide_the_orientation(form, flux, sensors):
    measurement = read(ARRAY_FORMATS[form](t=T, flux=flux, sensors=sensors))
    assert_record(measurement, FLUXES, sensors=SENSORS)


@pytest.mark.parametrize("form", ARRAY_FORMATS)
def test_a_square_flux_is_samples_by_sensors(form):
    assert_record(read(ARRAY_FORMATS[form](t=T[:3], flux=FLUXES[:3])), FLUXES[:3], T[:3])


@pytest.mark.parametrize("form", ARRAY_FORMATS)
def test_other_spellings_and_a_unit_in_the_name(form):
    measurement = read(ARRAY_FORMATS[form](Time_ms=1000 * T, FLUX=FLUX))
    assert_record(measurement)
    assert measurement.time_unit == "ms"


@pytest.mark.parametrize("form", FILE_FORMATS)
def test_a_whole_workspace_gives_its_t_and_flux(form):
    arrays = {"T": np.array([1.3]), "t": T, "x": T[:5], "flux_clean": -FLUX, "flux": FLUX}
    assert_record(read(ARRAY_FORMATS[form](**arrays)))


@pytest.mark.parametrize("form", FILE_FORMATS)
@pytest.mark.parametrize("stack", [np.column_stack, np.vstack])
def test_one_matrix_is_a_wide_table(form, stack):
    assert_record(read(ARRAY_FORMATS[form](data=stack([T, FLUX]))))


def test_one_npy_matrix_is_a_wide_table():
    assert_record(read(npz(np.save, arr=np.column_stack([T, FLUX]))))


def test_the_fields_of_a_struct_are_found():
    others = {"title": "run 3", "cells": np.array([1, "a"], dtype=object)}
    assert_record(read(mat(run={"t": T, "name": "a", "empty": [], "flux": FLUX}, **others)))
    assert_record(read(mat73(**{"run/t": T, "run/flux": FLUX})))


@pytest.mark.parametrize("form", ARRAY_FORMATS)
def test_sizes_that_do_not_agree_are_named(form):
    assert "39 times" in refusal(read, ARRAY_FORMATS[form](t=T[1:], flux=FLUX)).detail
    wrong = ARRAY_FORMATS[form](t=T, flux=FLUX, sensors=SENSORS)
    assert refusal(read, wrong).pointer == "/measurement/sensors"


@pytest.mark.parametrize("form", FILE_FORMATS)
def test_a_missing_or_complex_array_is_named(form):
    assert "Found 't', 'u'" in refusal(read, ARRAY_FORMATS[form](t=T, u=FLUX[1:])).detail
    assert "real" in refusal(read, ARRAY_FORMATS[form](t=T, flux=FLUX + 1j)).detail


def test_a_mistyped_key_of_a_mapping_is_refused():
    assert "'sensors'?" in refusal(read, {"t": T, "flux": FLUX, "sensros": [[0]]}).detail


def test_null_and_masked_values_are_gaps():
    for flux in ([None, *FLUX[1:]], np.ma.masked_equal(FLUX, FLUX[0])):
        measurement = read({"t": T, "flux": flux})
        assert_record(measurement, FLUX[1:], T[1:])
        assert "sample 1" in measurement.warnings[0].message


def test_a_pickle_is_never_loaded(tmp_path):
    class LeavesAMark:
        def __reduce__(self):
            return (tmp_path / "mark").touch, ()

    inside = npz(t=T, flux=np.array([LeavesAMark()], dtype=object))
    for content in (inside, pickle.dumps(LeavesAMark())):
        assert "never loaded" in refusal(read, content).detail
    assert not (tmp_path / "mark").exists()


WORKBOOKS = {
    "clean": {"Sheet1": TABLE},
    "no header": {"Sheet1": TABLE[1:]},
    "a title, a margin and a total": {
        "Sheet1": [["Cable test"], [], *([None, *row] for row in TABLE), [], ["End"]]
    },
    "numbers stored as text": {"Sheet1": [[str(c).replace(".", ",") for c in r] for r in TABLE]},
    "text with decimal commas beside whole numbers": {
        "Sheet1": [[c if c in (0, 1) else str(c).replace(".", ",") for c in r] for r in TABLE]
    },
    "CSV in one column": {"Sheet1": [[f"{t};{flux}"] for t, flux in TABLE]},
    "a unit on a second line": {
        "Sheet1": [("Time\n(ms)", "Flux"), *((1000 * t, flux) for t, flux in TABLE[1:])]
    },
    "notes on the first sheet": {"Notes": [["Length", 12], ["Lab", "B"]], "Run": TABLE},
    "a sheet named flux": {"Calibration": [(0, 1), (1, 3), (2, 4)], "Flux": TABLE},
}


@pytest.mark.parametrize("form", WORKBOOKS)
def test_a_workbook_gives_the_clean_numbers(form):
    assert_record(read(xlsx(**WORKBOOKS[form])))


def test_two_sheets_with_tables_are_not_chosen_between():
    assert "'A' and 'B'" in refusal(read, xlsx(A=TABLE, B=TABLE)).detail


def test_a_fault_names_its_sheet_and_row_even_beside_a_short_table():
    faulty = [[], *TABLE[:9], (0.26, "oops"), *TABLE[10:]]
    fault = refusal(read, xlsx(Calibration=[(0, 1), (1, 3), (2, 4)], Run=faulty))
    assert fault.detail.startswith("Sheet 'Run': Line 11, column 2")


def test_the_content_decides_the_format(tmp_path):
    for index, content in enumerate([xlsx(A=TABLE), npz(t=T, flux=FLUX), mat(t=T, flux=FLUX)]):
        path = tmp_path / f"{index}.csv"
        path.write_bytes(content)
        assert_record(read(path))


@pytest.mark.parametrize("extension", [".csv", ".tsv", ".txt", ".npz", ".MAT"])
@pytest.mark.parametrize(
    ("flux", "sensors"), [(FLUX, None), (FLUX, [[0.0]]), (FLUXES, None), (FLUXES / 3, SENSORS)]
)
def test_what_is_written_is_read_back(tmp_path, extension, flux, sensors):
    write_measurement(Measurement(T, flux, sensors), tmp_path / f"flux{extension}")
    assert_record(read(tmp_path / f"flux{extension}"), flux, sensors=sensors)


def test_an_unknown_extension_is_not_written(tmp_path):
    assert ".csv" in refusal(write_measurement, Measurement(T, FLUX), tmp_path / "a.doc").detail
    assert not list(tmp_path.iterdir())


def _oversized_chunk(content):
    dataset = content.create_dataset("flux", (40,), "f8", chunks=(40,), compression="gzip")
    dataset.id.write_direct_chunk((0,), zlib.compress(bytes(2**24)))


def _claims_a_huge_shape(name, part):
    return part.replace(b"(40,), }" + b" " * 9, b"(40000000000,), }")


ZEROS = np.zeros(2**21)
TOO_LARGE = {
    "npz": lambda: npz(np.savez_compressed, t=ZEROS, flux=ZEROS),
    "npz of bytes, which grow as floats": lambda: npz(t=T, flux=np.zeros((40, 9000), "i1")),
    "npz that claims a huge shape": lambda: rezipped(npz(t=T, flux=FLUX), _claims_a_huge_shape),
    "mat v7": lambda: mat({"do_compression": True}, t=T, flux=ZEROS),
    "mat v7.3": lambda: mat73(t=T, flux=ZEROS),
    "mat v7.3 that claims a huge shape": lambda: mat73(
        lambda content: content.create_dataset("flux", (10**6, 10**6), "f8", chunks=True), t=T
    ),
    "mat v7.3 with a stream longer than its chunk": lambda: mat73(_oversized_chunk, t=T),
    "xlsx": lambda: rezipped(xlsx(A=TABLE), lambda name, part: part + b" " * 2**21),
    "xlsx with a value in its last cell": lambda: xlsx({"XFD1048576": 1}, A=TABLE),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_a_file_past_the_limit_is_refused_before_it_is_unpacked(case):
    content = TOO_LARGE[case]()
    read(xlsx(A=TABLE))  # Imports are not part of the peak.
    tracemalloc.start()
    try:
        fault = refusal(read, content, limits=MEGABYTE)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "limit of 1,048,576 bytes" in fault.detail
    assert peak < 2**23


def with_shared_strings(strings):
    """A workbook whose third column repeats the first of `strings` on every row."""

    def refer(name, part):
        return part.replace(b't="n"><v>77</v>', b't="s"><v>0</v>')

    rows = [("t", "flux", "note"), *((*row, 77) for row in TABLE[1:])]
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(rezipped(xlsx(A=rows), refer))) as old,
        zipfile.ZipFile(file, "w") as new,
    ):
        for name in set(old.namelist()) - {"xl/sharedStrings.xml"}:
            new.writestr(name, old.read(name))
        new.writestr("xl/sharedStrings.xml", strings)
    return file.getvalue()


def test_a_long_string_counts_once_for_each_cell_that_shares_it():
    strings = "<sst>" + f"<si><t>{'a' * 2**15}</t></si>" * 3 + "</sst>"
    assert "limit" in refusal(read, with_shared_strings(strings), limits=MEGABYTE).detail


def test_a_stated_count_of_strings_is_not_trusted():
    strings = "".join(f"<si><t>{text}</t></si>" for text in ("t", "flux", "note"))
    assert_record(read(with_shared_strings(f'<sst uniqueCount="99999999999999">{strings}</sst>')))


def test_a_compression_that_cannot_be_bounded_is_refused():
    content = rezipped(npz(t=T, flux=FLUX), lambda name, part: part, zipfile.ZIP_BZIP2)
    assert "unusual compression" in refusal(read, content).detail
    packed = mat73(
        lambda content: content.create_dataset("flux", data=FLUX, compression="lzf"), t=T
    )
    assert "unusual compression" in refusal(read, packed).detail


@pytest.mark.parametrize("way", ["external link", "soft link", "external storage", "virtual"])
def test_hdf5_cannot_reach_another_file(tmp_path, way):
    other, raw = str(tmp_path / "other.h5"), str(tmp_path / "raw")
    FLUX.tofile(raw)
    with h5py.File(other, "w") as file:
        file["values"] = FLUX

    def point_outside(content):
        if way == "external link":
            content["flux"] = h5py.ExternalLink(other, "values")
        elif way == "soft link":
            content["#outside"] = h5py.ExternalLink(other, "/")
            content["flux"] = h5py.SoftLink("/#outside/values")
        elif way == "external storage":
            content.create_dataset("flux", (40,), "f8", external=[(raw, 0, 320)])
        else:
            layout = h5py.VirtualLayout((40,), "f8")
            layout[:] = h5py.VirtualSource(other, "values", (40,))
            content.create_virtual_dataset("flux", layout)

    assert "stored elsewhere" in refusal(read, mat73(point_outside, t=T)).detail


@pytest.mark.parametrize("form", FILE_FORMATS)
def test_a_file_that_is_cut_short_is_refused(form):
    content = ARRAY_FORMATS[form](t=T, flux=FLUX)
    assert "cut short" in refusal(read, content[:-40]).detail


def test_deep_json_is_refused():
    assert "nested" in refusal(read, '{"t": ' + "[" * 100_000).detail


@pytest.mark.parametrize("form", ["v7", "struct", "v7.3"])
def test_variables_past_the_limit_are_not_dropped(form, monkeypatch):
    monkeypatch.setattr("carleman_engine.formats.containers.matlab._MOST_VARIABLES", 3)
    monkeypatch.setattr("carleman_engine.formats.containers.hdf5._MOST_MEMBERS", 3)
    arrays = {"A": T, "CH1": FLUX, "CH2": -FLUX, "CH3": 2 * FLUX}
    content = {"v7": mat(**arrays), "struct": mat(run=arrays), "v7.3": mat73(**arrays)}[form]
    assert "over 3 variables" in refusal(read, content).detail


def test_a_large_nested_struct_does_not_hide_t_and_flux(monkeypatch):
    monkeypatch.setattr("carleman_engine.formats.containers.hdf5._MOST_MEMBERS", 9)

    def fill(content):
        for number in range(20):
            content[f"model/parameters/p{number}"] = 1.0

    assert_record(read(mat73(fill, t=T, flux=FLUX)))
