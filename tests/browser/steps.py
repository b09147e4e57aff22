"""What the browser tests do again and again."""

import json
import re

from playwright.sync_api import expect

from carleman_engine import Problem, simulate
from carleman_engine.formats.writer import measurement_bytes
from service.examples import find_example

PAPER = find_example("paper")
ENDLESS = {"method": "paper", "step_tolerance": 0, "misfit_tolerance": 0, "max_iterations": 1000}


def paper_files(**changes):
    problem = json.loads(PAPER.problem.read_text()) | changes
    return {"problem": json.dumps(problem).encode(), "measurement": PAPER.measurement.read_bytes()}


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
    expect_ready(page)


def download(page, name, card="Download"):
    with page.expect_download() as started:
        region(page, card).get_by_role("button", name=name).click()
    return started.value


def choose(page, **files):
    chosen = [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
    page.get_by_label("Measurement file").set_input_files(chosen)


def expect_message(control, text):
    expect(control).to_have_accessible_description(re.compile(text))


def expect_ready(page):
    expect(page.get_by_text("Ready.", exact=True)).to_be_visible()


def reconstruct(page):
    """Gives the job's id, once it is done."""
    button(page, "Reconstruct").click()
    expect_status(page, "Done")
    return page.url.rpartition("/")[2]


def typed_problem(page):
    return json.loads(page.get_by_label("Problem as JSON").input_value())
