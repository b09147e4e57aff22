"""What the browser tests do again and again."""

import json

from playwright.sync_api import expect

from service.examples import find_example

PAPER = find_example("paper")
ENDLESS = {"method": "paper", "step_tolerance": 0, "misfit_tolerance": 0, "max_iterations": 1000}


def paper_files(**changes):
    problem = json.loads(PAPER.problem.read_text()) | changes
    return {"problem": json.dumps(problem).encode(), "measurement": PAPER.measurement.read_bytes()}


def open_job(page, service, files):
    job_id = service.submit(files)
    page.goto(f"{service.url}/#/jobs/{job_id}")
    return job_id


def button(page, name):
    return page.get_by_role("button", name=name)


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def expect_status(page, text):
    expect(page.locator("main .status")).to_contain_text(text)


def pick_paper_example(page):
    button(page, PAPER.title).click()
    expect(page.get_by_text("Ready.", exact=True)).to_be_visible()


def download(page, name):
    with page.expect_download() as started:
        region(page, "Download").get_by_role("button", name=name).click()
    return started.value
