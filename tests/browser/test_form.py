import json

import pytest
from playwright.sync_api import expect

from carleman_engine import Problem
from service.examples import find_example
from tests.browser.steps import (
    PAPER,
    button,
    choose,
    expect_message,
    expect_status,
    pick_paper_example,
    region,
    typed_problem,
)

pytestmark = pytest.mark.browser

DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "dropped.csv"));
    const drop = new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true});
    document.body.dispatchEvent(drop);
}"""


@pytest.fixture(autouse=True)
def form(page, service):
    page.goto(service.url)


def test_a_dropped_file_and_a_typed_problem_become_a_job(page, service):
    page.evaluate(DROP, PAPER.measurement.read_text())
    page.get_by_label("Initial displacement").fill("2+sin(πx)")
    page.get_by_label("Sensors", exact=True).fill("1")
    expect(page.get_by_role("img", name="The file's flux over time")).to_be_visible()
    expect(region(page, "Record")).to_contain_text("Measured at x = 1.")
    button(page, "Reconstruct").click()
    expect_status(page, "Done")
    assert service.get(page.url.rpartition("/")[2], "/problem") == {
        "domain": [[0, 1]],
        "initial_displacement": "2+sin(πx)",
        "sensors": [[1]],
    }


def test_errors_stand_beside_their_fields_until_mended(page):
    pick_paper_example(page)
    speed = page.get_by_label("Wave speed")
    speed.fill("-3")
    expect_message(speed, "^Error")
    button(page, "Reconstruct").click()
    expect(speed).to_be_focused()
    speed.fill("")
    expect(page.get_by_text("Ready.", exact=True)).to_be_visible()
    expect(speed).not_to_have_attribute("aria-invalid", "true")


def test_a_short_record_is_warned_of_before_submitting(page):
    pick_paper_example(page)
    choose(page, short=b"".join(PAPER.measurement.read_bytes().splitlines(True)[:500]))
    expect_message(page.get_by_label("Measurement file"), "Warning: record too short")
    expect(region(page, "Record")).to_contain_text("Ready, with 1 warning")


def test_a_missing_or_broken_file_is_named(page):
    button(page, "Reconstruct").click()
    expect_message(page.get_by_label("Measurement file"), "Choose a measurement file")
    pick_paper_example(page)
    choose(page, broken=b"no numbers here")
    expect_message(page.get_by_label("Measurement file"), "^Error")
    expect(region(page, "Record").get_by_role("img")).to_have_count(0)


def test_a_problem_file_fills_the_form_and_keeps_keys_without_a_field(page):
    text = '{"domain": [[0, 1]], "initial_displacement": "2 + sin(pi*x)", "wavespeed": 1}'
    choose(page, first=PAPER.measurement.read_bytes(), second=text.encode("utf-16"))
    expect(page.get_by_label("Initial displacement")).to_have_value("2 + sin(pi*x)")
    source = page.get_by_label("Problem as JSON")
    expect(source).to_be_visible()
    expect_message(source, "wave_speed")
    source.fill("{")
    expect_message(source, "not a problem document")
    source.fill(text.replace("wavespeed", "wave_speed"))
    expect(page.get_by_label("Wave speed")).to_have_value("1")
    expect(page.get_by_text("Ready.", exact=True)).to_be_visible()


@pytest.mark.parametrize(("axes", "experiments"), [(1, None), (2, None), (3, [{}, {}])])
def test_a_change_of_one_face_leaves_the_others_free(page, axes, experiments):
    problem = {"domain": [[0, 1]] * axes, "boundaries": "free", "experiments": experiments}
    choose(page, problem=json.dumps(problem).encode())
    expect(page.get_by_label("Low end", exact=True)).to_have_value("free")
    page.get_by_label("Low end", exact=True).select_option("fixed")
    edited, *others = Problem(**typed_problem(page)).each_experiment()
    assert edited.faces == ("fixed", *["free"] * (2 * axes - 1))
    assert all(set(other.faces) == {"free"} for other in others)


def test_the_keyboard_alone_goes_from_an_example_to_a_download(page):
    def tab_to(control):
        expect(control).to_be_visible()
        for _ in range(60):
            page.keyboard.press("Tab")
            if control.evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {control}")

    tab_to(button(page, PAPER.title))
    page.keyboard.press("Enter")
    expect(page.get_by_text("Ready.", exact=True)).to_be_visible()
    tab_to(button(page, "Reconstruct"))
    page.keyboard.press("Enter")
    expect_status(page, "Done")
    tab_to(page.get_by_role("slider", name="Iterate"))
    page.keyboard.press("Home")
    expect(page.get_by_role("img", name="Potential over x, iterate 0")).to_be_visible()
    tab_to(button(page, "CSV"))
    with page.expect_download() as started:
        page.keyboard.press("Enter")
    assert started.value.path().read_text().startswith("x,potential,lower,upper,resolved\n")


@pytest.mark.parametrize(
    ("name", "record", "unknown"),
    [("coax", "The file's value over time", "Impedance"), ("horn", "over frequency", "Section")],
)
def test_an_echo_example_runs(page, name, record, unknown):
    button(page, find_example(name).title).click()
    expect(page.get_by_role("img", name=record)).to_be_visible()
    button(page, "Reconstruct").click()
    expect(page.get_by_role("img", name=f"{unknown} over x, recovered")).to_be_visible()


@pytest.mark.parametrize(
    ("name", "kinds"),
    [("fault", ["Step", "Step", "Spot", "End"]), ("pile", ["Step", "Step", "End"])],
)
def test_a_line_with_an_unknown_end_shows_its_features(page, name, kinds):
    button(page, find_example(name).title).click()
    expect(page.get_by_role("img", name="over")).to_be_visible()
    button(page, "Reconstruct").click()
    expect(page.get_by_role("img", name="over x, recovered")).to_be_visible()
    first_cells = page.get_by_role("table").first.locator("tbody tr > :first-child")
    expect(first_cells).to_have_text(kinds)
    expect(page.get_by_text("plain reflectometry")).to_have_count(int(name == "fault"))
