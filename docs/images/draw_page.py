"""Take the tutorial's screenshot, in Chromium: `python -m docs.images.draw_page`."""

import io
import shutil
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from service.demo import temporary_service
from service.examples import find_example
from tests.browser.conftest import OFFLINE_FLAGS

COAX = find_example("coax")
STEP_AT = 2e-8


def scope_file() -> bytes:
    """The example's echo on the second channel, beside the generator's trigger."""
    t, echo = np.loadtxt(COAX.measurement, delimiter=",", skiprows=1).T
    clock = np.arange(0, STEP_AT + t[-1], t[1])
    channels = [3.3 * (clock > STEP_AT), np.interp(clock - STEP_AT, t, echo, left=0)]
    noisy = channels + np.random.default_rng(1).normal(0, 0.002, np.shape(channels))
    text = io.BytesIO()
    np.savetxt(text, np.c_[clock, noisy.T], delimiter=",", header="Time (s),CH1,CH2", comments="")
    return text.getvalue()


if __name__ == "__main__":
    with temporary_service() as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=OFFLINE_FLAGS
        )
        page = browser.new_page(viewport={"width": 1360, "height": 1120})
        page.set_default_timeout(300_000)
        page.goto(url)
        files = {"problem.json": COAX.problem.read_bytes(), "scope.csv": scope_file()}
        page.get_by_label("Measurement file").set_input_files(
            [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
        )
        page.get_by_role("checkbox", name="CH1").uncheck()
        page.get_by_label("Release at").fill(f"{STEP_AT:g}")
        page.get_by_text("Ready.", exact=True).wait_for()
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256).save(Path(__file__).with_name("page.png"), optimize=True)
