import shutil

import pytest

from tests.docs.pages import PAGES, ROOT, blocks
from tests.docs.running import needs_service, run_page
from tests.support.deployment import Deployment

NO_SERVICE = "http://127.0.0.1:0"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "reader" / "examples")
    monkeypatch.chdir(tmp_path / "reader")
    return tmp_path / "reader"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(block.runs for block in blocks(page))],
    ids=lambda page: page.name,
)
def test_the_commands_and_code_of_a_page_run(page, folder, tmp_path):
    with Deployment(tmp_path) as deployment:
        run_page(page, deployment.serve().url if needs_service(page) else NO_SERVICE)


def write_page(folder, *parts):
    page = folder / "page.md"
    page.write_text("\n\n".join(parts) + "\n")
    return page


def test_blocks_share_files_and_variables_in_page_order(folder):
    page = write_page(
        folder,
        "<!-- file: first -->\n```text\none\n```",
        "```sh\nWORD=$(cat first)\n```",
        "```python\nfrom pathlib import Path\nPath('second').write_text('two')\n```",
        "<!-- not run: it would fail -->\n```sh\nfalse\n```",
        '```sh\necho "$WORD $(cat second)" > third\n```',
        "```python\nPath('third').rename('last')\n```",
    )
    run_page(page, NO_SERVICE)
    assert (folder / "last").read_text() == "one two\n"


@pytest.mark.parametrize("block", ["sh\nfalse\ntrue", "sh\nfalse | cat", "python\nassert False"])
def test_a_failing_line_fails_its_page(folder, block):
    with pytest.raises(AssertionError):
        run_page(write_page(folder, f"```{block}\n```"), NO_SERVICE)
