import pytest
from playwright.sync_api import expect

from tests.browser.steps import button, choose, expect_ready, reconstruct, region, typed_problem
from tests.support.surveys import PROBLEM, survey_files

pytestmark = pytest.mark.browser


def test_a_survey_runs_with_its_background_and_keeps_it_for_the_next_run(page, service):
    files = survey_files()
    page.goto(service.url)
    choose(page, **dict(files[part] for part in ("problem", "measurement")))
    expect(page.get_by_role("radio", name="Imaging rig")).to_be_checked()
    expect(region(page, "Record")).to_contain_text("6 sources and 18 sensors")
    name, content = files["background"]
    empty = {"name": name, "mimeType": "", "buffer": content}
    page.get_by_label("Background file").set_input_files(empty)
    expect(page.get_by_text(f"Background: {name}")).to_be_visible()
    expect_ready(page)
    job_id = reconstruct(page)
    assert service.get(job_id, "/result")["inputs"]["backgrounds"][0]["name"] == name
    expect(region(page, "Wave speed")).to_contain_text("γ, recovered")
    expect(region(page, "Measured and fitted value")).to_contain_text("Hz (worst fit)")
    button(page, "Edit and run again").click()
    expect(page.get_by_text(f"Background: {name}")).to_be_visible()
    assert typed_problem(page) == PROBLEM
