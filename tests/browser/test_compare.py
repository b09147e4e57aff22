import re

import numpy as np
import pytest
from playwright.sync_api import expect

from service.examples import find_example
from tests.browser.steps import (
    button,
    expect_status,
    inclusion_files,
    open_job,
    paper_files,
    region,
)

pytestmark = pytest.mark.browser


def finished(page, service, *inputs):
    ids = []
    for files in inputs:
        page.goto("about:blank")
        ids.append(open_job(page, service, files))
        expect_status(page, "Done")
    return ids


def test_two_jobs_go_on_common_axes_with_their_differences(page, service):
    noisy = {"measurement": find_example("noisy").measurement.read_bytes()}
    second = paper_files(name="bump", settings={"cells": 30}) | noisy
    ids = finished(page, service, paper_files(name="sine"), second)
    button(page, "Compare…").click()
    page.get_by_label("Compare with").select_option(ids[0])
    button(page, "Compare").click()
    fields = region(page, "Fields")
    expect(fields.locator("path.line")).to_have_count(2)
    expect(fields.locator("path.band")).to_have_count(2)

    x = np.linspace(0, 1, 1001)
    bump, sine = 2 * np.exp(-30 * (x - 0.45) ** 2), np.sin(2 * np.pi * x)
    shown = float(re.search(r"differ by ([\d.]+)%", fields.inner_text())[1])
    assert shown == pytest.approx(100 * np.linalg.norm(bump - sine) / np.linalg.norm(bump), rel=0.1)
    changes = region(page, "Differences in the input")
    expect(changes.get_by_role("rowheader")).to_have_text(["name", "settings: cells", "file 1"])
    changes.get_by_role("link", name="B: sine").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("sine")


def test_maps_share_a_scale_and_unlike_jobs_say_why_they_do_not(page, service):
    maps = [inclusion_files((0.3, 0.7), cells) for cells in (12, 16)]
    coarse, fine, line = finished(page, service, *maps, paper_files())
    page.goto(f"{service.url}/#/compare/{coarse}/{fine}")
    expect(page.get_by_role("img", name="B − A")).to_be_visible()
    ticks = [page.get_by_role("img", name=f"{side}: Q").text_content() for side in "AB"]
    assert ticks[0] == ticks[1]
    page.goto(f"{service.url}/#/compare/{coarse}/{line}")
    expect(region(page, "Fields")).to_contain_text("A is 2D, and B is 1D.")
    expect(region(page, "Outcomes")).to_contain_text("13 × 13")
    page.goto(f"{service.url}/#/compare/{coarse}/{'0' * 32}")
    expect(page.get_by_role("alert")).to_contain_text("Error")
