import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from carleman_engine import Problem, simulate
from carleman_engine.measurements.writer import measurement_bytes
from tests.browser.steps import (
    ENDLESS,
    PAPER,
    button,
    download,
    expect_status,
    open_job,
    paper_files,
    region,
)

pytestmark = pytest.mark.browser

BRIGHTEST = """async node => {
    const image = Object.assign(new Image(), {src: node.getAttribute("href")});
    await image.decode();
    const {width, height} = image;
    const context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(image, 0, 0);
    const greens = context.getImageData(0, 0, width, height).data.filter((_, k) => k % 4 === 1);
    const best = greens.indexOf(Math.max(...greens));
    return [(best % width) / (width - 1), 1 - Math.floor(best / width) / (height - 1)];
}"""


def inclusion_files(centre, cells):
    names = "xyz"[: len(centre)]
    problem = {
        "domain": [[0, 1]] * len(centre),
        "initial_displacement": "2 + " + "*".join(f"sin(pi*{name})" for name in names),
        "settings": {"cells": cells},
    }
    distance = " + ".join(f"({name} - {at})^2" for name, at in zip(names, centre, strict=True))
    record = simulate(Problem(**problem), f"3*exp(-25*({distance}))", 2.0, cells=61)
    return {
        "problem": json.dumps(problem).encode(),
        "measurement": measurement_bytes(record, ".npz"),
    }


def test_a_result_is_drawn_and_survives_a_reload(page, service):
    open_job(page, service, paper_files())
    expect_status(page, "Done")
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text(PAPER.title)
    expect(region(page, "Potential")).to_contain_text("95% band")
    expect(region(page, "Measured and fitted flux").locator("path.line")).to_have_count(2)
    expect(region(page, "Convergence")).to_contain_text("Carleman")
    path = region(page, "Potential").locator("path.recovered").get_attribute("d")
    across, down = np.array(re.findall(r"([\d.]+) ([\d.]+)", path), dtype=float).T
    height = (down[0] - down) / np.ptp(down) * 2
    np.testing.assert_allclose(
        height, np.sin(2 * np.pi * (across - across[0]) / np.ptp(across)), atol=0.02
    )


def test_downloads_are_what_the_service_holds(page, service):
    job_id = open_job(page, service, paper_files(name="run 7/b"))
    expect_status(page, "Done")
    saved = download(page, "JSON")
    assert saved.suggested_filename == "run-7-b.json"
    assert json.loads(saved.path().read_text()) == service.get(job_id, "/result")
    assert download(page, "Plot").path().read_bytes().startswith(b"\x89PNG")
    assert download(page, "Measurement").path().read_bytes() == PAPER.measurement.read_bytes()


def test_iterates_come_live_and_outlast_a_cancel_until_deleted(page, service):
    job_id = open_job(page, service, paper_files(name="endless", settings=ENDLESS))
    drawn = region(page, "Potential").get_by_role("img", name=re.compile("iterate [1-9]"))
    first = drawn.get_attribute("aria-label")
    expect(drawn).not_to_have_attribute("aria-label", first)
    expect_status(page, "Running")
    button(page, "Cancel").click()
    expect_status(page, "Cancelled")
    expect(drawn).to_be_visible()
    listed = page.get_by_role("navigation").get_by_role("link", name="endless")
    expect(listed).to_contain_text("Cancelled")

    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Delete").click()
    expect(listed).to_have_count(0)
    page.goto(f"{service.url}/#/jobs/{job_id}")
    expect(page.get_by_role("alert")).to_contain_text("Error")


def test_a_short_record_is_hatched_and_its_input_can_be_edited(page, service):
    short = b"".join(PAPER.measurement.read_bytes().splitlines(True)[:600])
    open_job(page, service, paper_files(potential_bound=7) | {"measurement": short})
    expect_status(page, "Done, 1 warning")
    expect(page.get_by_text("Warning: record too short")).to_be_visible()
    expect(region(page, "Potential").locator("path.unresolved")).to_be_visible()
    button(page, "Edit and run again").click()
    expect(page.get_by_label("Bound on")).to_have_value("7")
    expect(region(page, "Record")).to_contain_text("Ready, with 1 warning")


def test_a_heat_map_has_x_across_and_y_up(page, service):
    open_job(page, service, inclusion_files((0.3, 0.7), 20))
    picture = page.get_by_role("img", name="Q, recovered").locator("svg image")
    expect(picture).to_be_visible()
    assert picture.evaluate(BRIGHTEST) == pytest.approx([0.3, 0.7], abs=0.06)
    expect(page.get_by_role("img", name="95% band")).to_be_visible()
    sensor = page.get_by_role("slider", name="Sensor")
    sensor.press("Home")
    expect(page.get_by_role("img", name="Flux over time at x = 1")).to_be_visible()
    sensor.press("End")
    expect(page.get_by_role("img", name=re.compile("Flux over time at .*y = 1$"))).to_be_visible()


def test_slices_start_at_the_inclusion_and_move(page, service):
    open_job(page, service, inclusion_files((0.3, 0.5, 0.7), 10))
    slices = page.get_by_role("img", name="Q, recovered").locator("svg image")
    expect(slices).to_have_count(3)
    for name, place in zip("xyz", ("0.3", "0.5", "0.7"), strict=True):
        mover = page.get_by_role("slider", name=f"Slice at {name}")
        expect(mover).to_have_attribute("aria-valuetext", place)
    assert slices.first.evaluate(BRIGHTEST) == pytest.approx([0.3, 0.5])
    through_the_peak = slices.first.get_attribute("href")
    mover.press("Home")
    expect(slices.first).not_to_have_attribute("href", through_the_peak)


def test_names_stay_text(page, service):
    name = "<img src=x onerror=alert(1)><b>bold</b>"
    open_job(page, service, paper_files(name=name))
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.get_by_role("navigation").get_by_text(name)).to_be_visible()
    expect(page.locator(".columns img, .columns b")).to_have_count(0)
