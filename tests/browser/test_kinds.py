"""The form asks for what the kind of experiment needs."""

import numpy as np
import pytest
from playwright.sync_api import expect

from carleman_engine import Problem, simulate
from carleman_engine.formats.writer import measurement_bytes
from service.examples import find_example
from tests.browser.steps import (
    button,
    choose,
    expect_message,
    expect_ready,
    reconstruct,
    region,
    typed_problem,
)

pytestmark = pytest.mark.browser

UNEXPLAINED = """card => [...card.querySelectorAll(".field:not(:has(textarea))")]
    .filter(field => !field.querySelector(".hint").textContent)
    .map(field => field.firstChild.textContent)"""


@pytest.fixture(autouse=True)
def form(page, service):
    page.goto(service.url)


def kind(page, name):
    return page.get_by_role("radio", name=name)


@pytest.mark.parametrize(
    ("name", "asked", "spared"),
    [
        ("String Let", "Initial displacement", "Section A"),
        ("Duct", "Section A", "Initial displacement"),
        ("Cable", "Impedance Z", "Section A"),
        ("Membrane", "Outline", "Impedance Z"),
        ("Other", "Low end", "Outline"),
    ],
)
def test_each_kind_asks_for_its_own_and_explains_it(page, name, asked, spared):
    kind(page, name).check()
    expect(page.get_by_label(asked).first).to_be_visible()
    expect(page.get_by_label(spared)).to_be_hidden()
    assert region(page, "Problem").evaluate(UNEXPLAINED) == ["Name"]


def test_what_was_typed_outlasts_a_look_at_another_kind(page):
    page.get_by_label("Initial displacement").fill("x(1 - x)")
    kind(page, "Duct").check()
    assert typed_problem(page)["unknown"] == "section"
    kind(page, "String Let").check()
    assert typed_problem(page) == {"domain": [[0, 1]], "initial_displacement": "x(1 - x)"}


def test_an_example_brings_its_kind_and_takes_its_record_away_again(page):
    button(page, find_example("horn").title).click()
    expect(kind(page, "Duct")).to_be_checked()
    expect(page.get_by_label("Far end").locator(":checked")).to_have_text("open")
    expect_ready(page)
    kind(page, "Cable").check()
    expect(region(page, "Measurement")).to_contain_text("Drop a measurement here")
    expect(page.get_by_label("Wave sent in", exact=True)).to_be_visible()


def test_a_touchstone_file_needs_only_the_length(page, service):
    line = Problem(domain=[[0, 0.2]], wave_speed=2e8, unknown="impedance", impedance=50)
    sweep = simulate(line, "50 + 25*(0.08 < x < 0.12)", frequencies=(1e7, 6e9), ports=2)
    kind(page, "Cable").check()
    choose(page, line=measurement_bytes(sweep, ".s2p"))
    page.get_by_label("x to").fill("0.2")
    expect_ready(page)
    expect(page.get_by_label("Wave sent in", exact=True)).to_be_hidden()
    expect(page.get_by_label("Release at")).to_be_hidden()
    result = service.get(reconstruct(page), "/result")
    found = np.interp([0.04, 0.1, 0.16], result["axes"][0], result["impedance"])
    np.testing.assert_allclose(found, [50, 75, 50], rtol=0.02)
    expect(region(page, "Impedance")).to_contain_text("x (m)")
    expect(region(page, "Measured and fitted S-parameters").get_by_role("img")).to_be_visible()


def test_what_a_table_over_frequency_holds_is_asked_and_not_guessed(page):
    kind(page, "Duct").check()
    choose(page, sweep=find_example("horn").measurement.read_bytes())
    expect(page.get_by_role("img", name="over frequency")).to_be_visible()
    expect_message(page.get_by_label("Measured quantity"), "^Error")
    page.get_by_label("Measured quantity").select_option("input impedance")
    page.get_by_label("x to").fill("0.6")
    expect_ready(page)
