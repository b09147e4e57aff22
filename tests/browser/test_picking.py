"""Choosing the columns, the release and the window on the plot of a file."""

import io

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    PAPER,
    choose,
    expect_message,
    expect_ready,
    reconstruct,
    region,
    typed_problem,
)

pytestmark = pytest.mark.browser

T, FLUX = np.loadtxt(PAPER.measurement, delimiter=",", skiprows=1).T
RELEASE, END = 0.4, 2.0


@pytest.fixture(autouse=True)
def form(page, service):
    page.goto(service.url)


def table(header, *columns):
    text = io.BytesIO()
    np.savetxt(text, np.column_stack(columns), delimiter=",", header=header, comments="")
    return text.getvalue()


def scope_file():
    """The paper's record on CH2, released late and followed by rubbish."""
    t = np.arange(2001) * END / 2000
    flux = np.where(t - RELEASE > T[-1], 9.0, np.interp(t - RELEASE, T, FLUX))
    return table("time,CH1,CH2,CH3", t, 5.0 * (t > RELEASE), flux, np.sin(40 * t))


def click_at(page, target, time):
    page.get_by_role("radio", name=target, exact=True).check()
    expect(page.get_by_text("Checking…")).to_have_count(0)
    plot = page.locator(".pickable")
    left, width = plot.locator("path.line").first.evaluate(
        "p => [p.getBBox().x, p.getBBox().width]"
    )
    plot.click(position={"x": left + width * time / END, "y": 100})


def test_a_scope_file_is_cut_to_size_on_its_plot(page, service):
    choose(page, scope=scope_file())
    expect(page.get_by_role("img", name="The file's CH1, CH2, CH3 over time")).to_be_visible()
    expect(region(page, "Record")).to_contain_text("Not ready")
    for name in ("CH1", "CH3"):
        page.get_by_role("checkbox", name=name).uncheck()
    expect(page.locator(".pickable")).to_contain_text("CH3, not used")
    click_at(page, "the release", RELEASE)
    click_at(page, "the end", 1.65)
    picked = typed_problem(page)
    assert picked["columns"] == ["CH2"]
    assert picked["time_zero"] == pytest.approx(RELEASE, abs=0.01)
    assert picked["time_window"] == [None, pytest.approx(1.65 - RELEASE, abs=0.015)]

    page.get_by_label("Initial displacement").fill("2 + sin(pi*x)")
    expect(region(page, "Record")).to_contain_text("The sensor is assumed at x = 1.")
    result = service.get(reconstruct(page), "/result")
    truth = np.sin(2 * np.pi * np.array(result["axes"][0]))
    assert np.linalg.norm(result["potential"] - truth) < 0.1 * np.linalg.norm(truth)


def test_columns_keep_the_order_in_which_they_were_picked(page):
    choose(page, scope=scope_file())
    page.get_by_role("checkbox", name="CH1").uncheck()
    page.get_by_role("checkbox", name="CH1").check()
    assert typed_problem(page)["columns"] == ["CH2", "CH3", "CH1"]


@pytest.mark.parametrize("text", ["{", '{"domain": 7}', '{"domain": [0, 1], "time_zero": "x"}'])
def test_a_file_is_plotted_whatever_the_problem(page, text):
    page.get_by_text("The whole problem as JSON").click()
    page.get_by_label("Problem as JSON").fill(text)
    choose(page, scope=scope_file())
    expect(region(page, "Record")).to_contain_text("Not ready")
    expect(page.get_by_role("img", name="CH1, CH2, CH3 over time")).to_be_visible()
    expect(page.get_by_label("Problem as JSON")).to_have_value(text)


def test_a_file_with_no_clock_is_plotted_over_its_samples(page):
    page.get_by_label("Initial displacement").fill("2 + sin(pi*x)")
    choose(page, bare=table("force", FLUX))
    expect(region(page, "Record")).to_contain_text("1301 samples, with no clock")
    expect(page.get_by_label("Sample interval")).to_be_visible()
    page.get_by_label("Sample interval").fill("0.001")
    expect_ready(page)
    page.get_by_label("Release at").fill("5")
    expect_message(page.get_by_label("Release at"), "leaves no record")
