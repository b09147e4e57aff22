"""Several experiments in one job, from the form to the result and back."""

import json
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from carleman_engine import Problem, simulate
from carleman_engine.formats.writer import measurement_bytes
from tests.browser.steps import (
    button,
    choose,
    download,
    expect_message,
    expect_ready,
    reconstruct,
    region,
    typed_problem,
)

pytestmark = pytest.mark.browser

SHAPES = ["2 + sin(pi*x)", "3 + sin(2*pi*x)"]
PROBLEM = {"domain": [[0, 1]], "experiments": [{"initial_displacement": w0} for w0 in SHAPES]}


@pytest.fixture(autouse=True)
def form(page, service):
    page.goto(service.url)


@pytest.fixture(scope="module")
def files():
    """The second sensor reads 3% high."""
    first, second = simulate(Problem(**PROBLEM), "1 + x", 2.2, noise_floor=1e-3, samples=800)
    return [measurement_bytes(m, ".csv") for m in (first, replace(second, flux=1.03 * second.flux))]


def experiment(page):
    return page.get_by_label("Experiment", exact=True)


def test_a_second_file_gets_its_own_keys_and_its_own_terms(page, service, files):
    choose(page, first=files[0])
    shape = page.get_by_label("Initial displacement")
    shape.fill(SHAPES[0])
    expect_ready(page)
    with page.expect_file_chooser() as chooser:
        button(page, "Add an experiment").click()
    chooser.value.set_files({"name": "second", "mimeType": "", "buffer": files[1]})
    expect(experiment(page)).to_have_value("2 of 2: second")
    shape.fill(SHAPES[1])
    expect_ready(page)
    assert service.get(reconstruct(page), "/problem") == PROBLEM

    gain = region(page, "Also fitted").get_by_role("row", name="Gain, experiment 2")
    assert float(gain.get_by_role("cell").first.inner_text().split()[0]) == pytest.approx(
        1.03, abs=0.003
    )
    curves = set()
    for index in (0, 1):
        experiment(page).select_option(index=index)
        curves.add(page.locator("path.measured").get_attribute("d"))
    assert len(curves) == 2
    assert download(page, "Download measurement 2", "Files").path().read_bytes() == files[1]

    page.reload()
    button(page, "Edit and run again").click()
    expect(experiment(page).locator("option")).to_have_text(["1 of 2: first", "2 of 2: second"])
    region(page, "Measurement").get_by_role("button", name="Remove").click()
    expect_ready(page)
    assert typed_problem(page) == {"domain": [[0, 1]], "initial_displacement": SHAPES[1]}


def test_files_go_in_the_order_of_their_names(page, files):
    choose(page, run10=files[1], problem=json.dumps(PROBLEM).encode(), run9=files[0])
    expect(experiment(page).locator("option")).to_have_text(["1 of 2: run9", "2 of 2: run10"])
    expect_ready(page)


def test_a_fault_says_which_experiment_it_is_in(page, files):
    choose(page, problem=json.dumps(PROBLEM).encode(), first=files[0])
    expect_message(page.get_by_label("Measurement file"), "Experiment 2: Choose a measurement")
    experiment(page).select_option(index=1)
    choose(page, second=files[1])
    expect_ready(page)
    page.get_by_label("Initial displacement").fill("1 +")
    expect_message(page.get_by_label("Initial displacement"), "^Error")
    experiment(page).select_option(index=0)
    expect_message(page.get_by_label("Measurement file"), "Experiment 2, initial_displacement")
    expect(page.get_by_label("Initial displacement")).to_have_value(SHAPES[0])


def test_a_null_leaves_an_experiment_the_shared_value(page):
    shared = {"domain": [[0, 1]], "initial_displacement": SHAPES[0]}
    entries = [{"initial_displacement": None}] * 2
    choose(page, problem=json.dumps(shared | {"experiments": entries}).encode())
    expect(page.get_by_label("Initial displacement")).to_have_value(SHAPES[0])
    region(page, "Measurement").get_by_role("button", name="Remove").click()
    assert typed_problem(page) == shared
