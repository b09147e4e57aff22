"""The page and /docs, behind nginx under a path prefix."""

import pytest
from playwright.sync_api import expect

from tests.support.deployment import Deployment
from tests.support.proxies import OwnNginx, manual_location

pytestmark = pytest.mark.browser


def test_no_request_leaves_the_prefix(page, tmp_path):
    with (
        Deployment(tmp_path, allowed_hosts="127.0.0.1") as deployment,
        OwnNginx(deployment.serve(workers=0), manual_location()) as proxy,
    ):
        root, asked = f"{proxy.url}/carleman/", []
        page.on("request", lambda request: asked.append(request.url))
        with page.expect_response(f"{root}v1/jobs*") as listing:
            page.goto(root)
        assert listing.value.ok

        page.goto(f"{root}docs")
        page.get_by_text("/healthz").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
    assert f"{root}healthz" in asked
    assert [url for url in asked if not url.startswith((root, "data:"))] == []
