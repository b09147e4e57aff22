"""A table that cannot be read with certainty is refused, with the line and the remedy."""

import pytest

from tests.engine.input.records import CLEAN, T, read, refusal, rows, with_line

COMMAS = CLEAN.replace(",", ";").replace(".", ",")

FAULTS = {
    "text in the first row": (with_line(2, "0,about 3"), 2, 2, "'about 3' is not a number"),
    "text as the first time": (with_line(2, "start,-3.1"), 2, 1, "'start' is not a number"),
    "text in the second row": (with_line(3, "0.03,oops"), 3, 2, "'oops' is not a number"),
    "text in a middle row": (with_line(20, "0.56,1.2.3"), 20, 2, "'1.2.3' is not a number"),
    "text in the last row": (with_line(41, "1.3,oops"), 41, 2, "'oops' is not a number"),
    "text in a first row with no header": (with_line(1, "0,oops", rows()), 1, 2, "not a number"),
    "text in a second row with no header": (with_line(2, "0.03,?!", rows()), 2, 2, "not a number"),
    "a line of text among the rows": (with_line(20, "Segment 2"), 20, 1, "start the line with #"),
    "an underscore": (with_line(20, "0.56,1_0"), 20, 2, "not a number"),
    "a minus at the end": (with_line(20, "0.56,1.5-"), 20, 2, "not a number"),
    "lines counted past blank ones": ("\n\n" + with_line(20, "\n0.56,x"), 23, 2, "not a number"),
    "a column of text": ("t,flux\n" + rows("{t},high"), 2, 2, "nor is the rest of its column"),
    "numbers with units": ("t,flux\n" + rows("{t},{f} V"), 2, 2, "without units"),
    "times with units": ("t,flux\n" + rows("{t} ms,{f}"), 2, 1, "unit in the header"),
    "text beside unnamed flux": ("t,a,b\n" + rows("{t},{f} V,{g}"), 2, 2, "name those"),
    "an empty column": ("t,flux\n" + rows("{t},"), 2, 2, "'flux' has no numbers"),
    "a date": ("time,flux\n" + rows("2026-01-{i:02},{f}"), 2, 1, "time since the release"),
    "hours and minutes": (rows("12:{i:02},{f},{g}"), 1, 1, "time since the release"),
    "an extra cell": (with_line(20, "0.56,1,5"), 20, None, "decimal comma"),
    "an extra cell in the first row": (with_line(2, "0,-3,14"), 2, None, "decimal comma"),
    "commas for both purposes": (CLEAN.replace(".", ","), 1, None, "semicolons"),
    "commas for both, and whole times": (
        "t,flux\n" + rows("{i},{f}").replace(".", ","),
        1,
        None,
        "semicolons",
    ),
    "a comma or thousands": ("t;flux\n" + rows("{i};1,2{i:02}"), 2, 2, "thousands separator"),
    "a point among decimal commas": (with_line(20, "0,56;1.234", COMMAS), 20, 2, "thousands"),
    "one time with two values": (CLEAN + f"{T[3]},7\n", 42, None, "here and at line 5"),
    "too many gaps": (CLEAN + "".join(f"{2 + t},\n" for t in T[:15]), 42, None, "too many"),
    "a unit that is not known": ("t (ticks),flux\n" + rows(), 1, 1, "time_scale"),
    "a garbled unit": ("t (?s),flux\n" + rows(), 1, 1, "not a known unit"),
    "a garbled row of units": ("t,flux\n\ufffds,V\n" + rows(), 1, 1, "not a known unit"),
    "a unit with a factor": ("t / 10 ms,flux\n" + rows(), 1, 1, "not a known unit"),
    "two units": ("t (ms),flux\ns,V\n" + rows(), 1, None, "in ms and in s"),
    "two times": ("t,time,flux\n" + rows("{t},{i},{f}"), 1, 2, "could be the time"),
    "swapped names": ("flux,t\n" + rows(), 1, 2, "rises evenly"),
    "a count in place of the time": ("sample,flux\n" + rows("{i},{f}"), None, None, "no clock"),
    "one column": ("flux\n" + rows("{f}"), None, None, "a column of times"),
    "only a header": ("t,flux\n", None, None, "no rows of numbers"),
    "nothing": ("", None, None, "empty"),
    "only times before the release": (rows(t=T - 2), None, None, "from t = 0 on"),
    "a problem document": ('{"domain": [[0, 1]]}', None, None, "swapped"),
    "JSON below a comment": ('// run 3\n{"t": [0, 1], "flux": [1, 2]}', 1, 1, "no comments"),
    "Octave's text": ("# name: t\n# type: matrix\n0 1\n2 3\n", None, None, "save -v7"),
    "an old workbook": (b"\xd0\xcf\x11\xe0" + bytes(600), None, None, "plain .xlsx"),
    "binary": (bytes(range(256)), None, None, "binary"),
    "UTF-16 cut short": (CLEAN.encode("utf-16")[:-1], None, None, "cut short"),
}


@pytest.mark.parametrize("case", FAULTS)
def test_the_message_names_the_cause_and_the_place(case):
    content, line, column, words = FAULTS[case]
    fault = refusal(read, content)
    assert words in fault.detail
    assert (fault.pointer, fault.line, fault.column) == ("/measurement", line, column)
    assert line is None or f"line {line}" in fault.detail.lower()


def test_a_missing_file_is_named(tmp_path):
    assert "absent.csv" in refusal(read, tmp_path / "absent.csv").detail
