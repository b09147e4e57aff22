import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from service.examples import find_example
from tests.browser.steps import (
    ENDLESS,
    PAPER,
    button,
    download,
    expect_status,
    inclusion_files,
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
    assert b"<h1>run 7/b</h1>" in download(page, "Report").path().read_bytes()
    sent = download(page, "Download measurement 1", "Files")
    assert sent.path().read_bytes() == PAPER.measurement.read_bytes()
    expect(region(page, "Problem").get_by_role("row", name="initial_displacement")).to_contain_text(
        "2 + sin(pi*x)"
    )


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


def test_the_error_of_a_button_outlasts_the_news_of_the_job(page, service):
    job_id = open_job(page, service, paper_files(settings=ENDLESS))
    page.route("**/cancel", lambda route: route.fulfill(status=507, json={"detail": "No room."}))
    try:
        button(page, "Cancel").click()
        expect(page.get_by_role("alert")).to_contain_text("No room.")
    finally:
        service.http.post(f"/v1/jobs/{job_id}/cancel")
    expect_status(page, "Cancelled")
    expect(page.get_by_role("alert")).to_contain_text("No room.")
    download(page, "Problem")
    expect(page.get_by_text("No room.")).to_have_count(0)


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


def test_a_curved_body_has_its_outline_and_sensors_and_nothing_outside(page, service):
    drum = find_example("drum")
    problem = json.loads(drum.problem.read_text()) | {"settings": {"cells": 20}}
    files = {"problem": json.dumps(problem).encode(), "measurement": drum.measurement.read_bytes()}
    open_job(page, service, files)
    picture = page.get_by_role("img", name="Q (1/s²), recovered")
    expect(picture).to_contain_text("y (m)")
    pixels = picture.locator("svg image").get_attribute("href").partition(",")[2]
    is_painted = np.array(Image.open(io.BytesIO(base64.b64decode(pixels))))[:, :, 3] > 0
    radius = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, 21)] * 2))
    assert is_painted[radius < 0.99].all()
    assert not is_painted[radius > 1.01].any()
    frame = picture.locator("svg").evaluate(
        "node => ['x', 'y', 'width'].map(key => Number(node.getAttribute(key)))"
    )
    for mark in ("outline", "sensor"):
        path = picture.locator(f"path.{mark}").get_attribute("d")
        points = np.array(re.findall(r"[ML]([\d.]+),([\d.]+)", path), dtype=float)
        radii = np.hypot(*(2 * (points - frame[:2]) / frame[2] - 1).T)
        assert len(radii) > 100
        np.testing.assert_allclose(radii, 1, atol=0.01)


def test_an_assumed_end_is_said_and_a_given_one_is_not(page, service):
    open_job(page, service, paper_files())
    expect(page.get_by_text("The sensor was assumed at the high end, x = 1.")).to_be_visible()
    expect(region(page, "Potential")).to_contain_text("sensor, assumed")
    open_job(page, service, paper_files(sensors=[1], name="given"))
    expect(page.get_by_role("heading", level=1)).to_have_text("given")
    expect(region(page, "Potential").locator("path.sensor")).to_be_visible()
    expect(page.locator("main")).not_to_contain_text("assumed")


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
