import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    PAPER,
    button,
    download,
    expect_status,
    open_job,
    paper_files,
    pick_paper_example,
    region,
)
from tests.support.deployment import Deployment
from tests.support.processes import free_port

pytestmark = pytest.mark.browser

OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def test_nothing_overflows_a_narrow_screen(page, service):
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(service.url)
    pick_paper_example(page)
    page.get_by_label("Name", exact=True).fill("long" * 30)
    for summary in page.locator("summary").all():
        summary.click()
    assert page.evaluate(OVERFLOW) == 0
    button(page, "Reconstruct").click()
    expect(page.get_by_role("img", name="recovered")).to_be_visible()
    assert page.evaluate(OVERFLOW) == 0


def test_colours_follow_the_system(page, service):
    page.goto(service.url)
    for scheme, light in (("light", True), ("dark", False)):
        page.emulate_media(color_scheme=scheme)
        style = page.evaluate("({...getComputedStyle(document.body)})")
        paper, ink = (int(style[key][4:].split(",")[0]) for key in ("backgroundColor", "color"))
        assert (paper - ink if light else ink - paper) > 150


def test_a_key_is_asked_for_and_then_sent_with_everything(page, tmp_path):
    with Deployment(tmp_path) as deployment:
        key = deployment.run("keys", "add", "lab").stdout.strip()
        page.goto(deployment.serve().url)
        dialog = page.get_by_role("dialog")
        for reason, typed in (("needs an API key", "wrong"), ("does not know this key", key)):
            expect(dialog).to_contain_text(reason)
            dialog.get_by_label("Key", exact=True).fill(typed)
            page.keyboard.press("Enter")
        pick_paper_example(page)
        button(page, "Reconstruct").click()
        expect_status(page, "Done")
        page.reload()
        assert download(page, "NumPy").path().read_bytes().startswith(b"PK")

        button(page, "API key").click()
        button(page, "Forget").click()
        expect(dialog).to_contain_text("needs an API key")
        expect(page.get_by_text(PAPER.title)).to_have_count(0)


def test_an_open_job_outlasts_a_restart(page, tmp_path):
    with Deployment(tmp_path) as deployment:
        first = deployment.serve(workers=0, port=free_port())
        open_job(page, first, paper_files())
        expect_status(page, "Queued")
        first.kill()
        expect(page.get_by_text("No connection")).to_be_visible()
        deployment.serve(port=first.port)
        expect_status(page, "Done")
        expect(page.get_by_text("No connection")).to_have_count(0)


def test_a_failed_job_says_why(page, tmp_path):
    with Deployment(tmp_path, max_job_seconds=0.001) as deployment:
        service = deployment.serve()
        job_id = open_job(page, service, paper_files(settings={"method": "paper", "cells": 200}))
        expect_status(page, "Failed")
        expect(page.get_by_text(service.get(job_id)["error"]["message"])).to_be_visible()
        expect(region(page, "Download").get_by_role("button")).to_have_text(["Problem"])
        expect(region(page, "Files").get_by_role("button")).to_have_count(1)


def test_older_jobs_are_a_click_away(page, tmp_path):
    with Deployment(tmp_path) as deployment:
        service = deployment.serve(workers=0)
        for number in range(22):
            service.submit(paper_files(name=f"run {number}"))
        page.goto(service.url)
        names = page.locator("nav .name")
        expect(names).to_have_count(20)
        button(page, "Show older").click()
        expect(names).to_have_text([f"run {number}" for number in reversed(range(22))])
        expect(button(page, "Show older")).to_be_hidden()
