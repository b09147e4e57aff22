"""Waveforms of Campbell Scientific's TDR100 and TDR200."""

import numpy as np
import pytest

from carleman_engine import Problem
from carleman_engine.formats.reader import read_for
from carleman_engine.records.description import describe_measurement
from tests.engine.input.records import assert_record, read, refusal, with_line
from tests.engine.input.responses import as_saved

REFLECTION = np.round(0.3 * np.tanh(np.linspace(-4, 4, 51)) + 0.29, 4)
POINTS = [str(value) for value in REFLECTION]
OTHER = [str(-value) for value in REFLECTION]
# From 1.5 to 4.5 m, there and back at 0.8 of the speed of light.
TIMES = 2 * np.linspace(1.5, 4.5, 51) / (0.8 * 299_792_458)
SETTINGS = ["4", "0.8", "51", "1.5", "3", "0.3", "0.085", "1.74", "0"]
LABELS = ['"2026-01-05 10:00:00"', "7", '"Probe 1"', "1001", "0"]


def text(*rows):
    return "".join(",".join(row) + "\n" for row in rows)


def column(*cells):
    return "\n".join(cells) + "\n"


def app(*waveforms):
    numbered = ([str(number), *points] for number, points in enumerate(waveforms, 1))
    return text(["20260105100000", "0.8", "1.5", "3.0", "51", "1", str(len(waveforms))], *numbered)


COLUMN = column(*SETTINGS, *POINTS)
FORMS = {
    "a number to a line": COLUMN,
    "seven settings": column(*SETTINGS[:7], *POINTS),
    "seven settings and a zero": column(*SETTINGS[:7], "0", *POINTS),
    "twelve settings": column(*SETTINGS, "60", "0", "1", *POINTS),
    "with the derivative": column(*SETTINGS, *POINTS, *OTHER[5:]),
    "one line": text([*SETTINGS, *POINTS]),
    "a logger's table": text(
        ['"TOA5"', '"Station"', '"CR1000"'],
        [f'"Wave({number})"' for number in range(65)],
        [*LABELS, *SETTINGS[:8], '"CS610"', *POINTS],
    ),
    "below a line of settings": app(POINTS),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_layout_gives_the_waveform_on_its_clock(name):
    written = FORMS[name]
    resaved = [written.replace(",", ";").replace(".", ","), written.replace(",", "\t")]
    for content in [*as_saved(written).values(), *resaved]:
        measurement = read(content)
        assert_record(measurement, REFLECTION, TIMES)
        assert (measurement.time_unit, measurement.warnings) == ("s", ())


@pytest.mark.parametrize(
    "content", [app(POINTS, OTHER), text(*([*LABELS, *SETTINGS, *own] for own in (POINTS, OTHER)))]
)
def test_of_several_waveforms_the_first_is_used_unless_the_problem_chooses(content):
    first = read(content)
    assert_record(first, REFLECTION, TIMES)
    assert "2 TDR waveforms" in first.warnings[0].message
    problem = Problem(domain=[0, 1], initial_displacement="1 + x", columns=[2])
    second = read_for(problem, content.encode())
    assert_record(second, -REFLECTION, TIMES)
    assert second.warnings == ()


def test_a_damaged_waveform_is_described_beside_a_sound_one():
    problem = Problem(domain=[0, 1], initial_displacement="1 + x", sample_interval=5e-10)
    told = describe_measurement(app(POINTS[:40], OTHER).encode(), problem)
    assert "40 points" in told.columns[0].fault and told.columns[1].values == list(-REFLECTION)


FAULTS = {
    "has 50 points, but its settings say 51": (column(*SETTINGS, *POINTS[:-1]), 1),
    "has 49 points": (column(*SETTINGS, *POINTS[:-2]), 1),
    "has 54 points": (column(*SETTINGS, *POINTS, *POINTS[:3]), 1),
    "has 40 points": (app(POINTS[:40]), 2),
    "'O.1' is not a number": (with_line(20, "O.1", COLUMN), 20),
    "so it is damaged": (app([*POINTS[:30], *(f"{k}e3" for k in range(21))]), 2),
    "settings of this TDR waveform": (text(["x", *SETTINGS[1:], *OTHER], [*SETTINGS, *POINTS]), 1),
    "If time runs along the rows": (text(OTHER, POINTS, OTHER, POINTS), None),
}


@pytest.mark.parametrize("words", FAULTS)
def test_faults_name_the_cause_and_the_line(words):
    content, line = FAULTS[words]
    fault = refusal(read, content)
    assert words in fault.detail and fault.line == line


def test_counts_that_start_like_settings_are_no_waveform():
    counts = column("4", "1", "51", "2", "3", *map(str, [0, 1, 0, -1, 0] * 11))
    assert "no clock" in refusal(read, counts).detail
