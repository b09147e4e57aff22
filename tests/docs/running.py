"""Run a page's blocks in order, in the current folder, as a reader would."""

import os
import subprocess
import sys
from pathlib import Path

from tests.docs.pages import blocks

DOCUMENTED_URL = "http://127.0.0.1:8000"


def needs_service(page):
    texts = [block.text for block in blocks(page) if block.runs]
    return any(DOCUMENTED_URL in text or "carleman submit" in text for text in texts)


def run_page(page, url):
    namespace = {"__name__": "__main__"}
    environment = {name: value for name, value in os.environ.items() if "CARLEMAN_" not in name} | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "CARLEMAN_DATA_DIR": str(Path("data").absolute()),
        "CARLEMAN_URL": url,
        "PWD": str(Path.cwd()),
    }
    for block in blocks(page):
        text = block.text.replace(DOCUMENTED_URL, url)
        if block.file:
            Path(block.file).write_text(text, encoding="utf-8")
        elif block.runs and block.language == "python":
            exec(compile("\n" * (block.line - 1) + text, page, "exec"), namespace)
        elif block.runs:
            environment = _run_shell(text, environment, f"{page.name}:{block.line}")


def _run_shell(text, environment, place):
    """Gives the variables as the block left them."""
    saved = Path(".variables").absolute()
    script = f'set -a -e -o pipefail\n{text}\nenv -0 > "$0"'
    done = subprocess.run(
        ["bash", "-c", script, saved],
        env=environment,
        cwd=environment["PWD"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=1200,
    )
    output = done.stdout[-3000:].decode(errors="replace")
    assert done.returncode == 0, f"{place} ended with status {done.returncode}:\n{text}\n{output}"
    return dict(entry.split("=", 1) for entry in saved.read_text().split("\0") if entry)
