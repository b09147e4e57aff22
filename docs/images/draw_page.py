"""Take the tutorial's screenshot, in Chromium: `python -m docs.images.draw_page`."""

import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from service.demo import temporary_service
from service.examples import find_example
from tests.browser.conftest import OFFLINE_FLAGS

if __name__ == "__main__":
    with temporary_service() as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=OFFLINE_FLAGS
        )
        page = browser.new_page(viewport={"width": 1280, "height": 1120})
        page.set_default_timeout(300_000)
        for name in ("paper", "cable", "noisy"):
            page.goto(url)
            page.get_by_role("button", name=find_example(name).title).click()
            page.get_by_text("Ready.").wait_for()
            page.get_by_role("button", name="Reconstruct").click()
            page.locator("nav [aria-current] .successful").wait_for()
            page.get_by_role("img", name="recovered").wait_for()
        page.mouse.move(0, 0)
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256).save(Path(__file__).with_name("page.png"), optimize=True)
