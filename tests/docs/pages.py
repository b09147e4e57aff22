"""The manual's pages, with their code blocks, links and headings.

A comment on the line before a block directs it: `<!-- not run: REASON -->`, or
`<!-- file: NAME -->` to save it for the blocks that follow. Other `sh` and `python` blocks are run.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    line: int
    excused: bool
    file: str | None

    @property
    def runs(self):
        return self.language in ("sh", "python") and not self.excused and not self.file


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def blocks(page):
    found, comment = [], ""
    for token in tokens(page):
        if token.type in ("fence", "code_block"):
            file = re.match(r"\s*<!-- file: (\S+) -->", comment)
            excused = bool(re.match(r"\s*<!-- not run: \S", comment))
            line = token.map[0] + 2
            found.append(Block(token.info.strip(), token.content, line, excused, file and file[1]))
        comment = token.content if token.type == "html_block" else ""
    return found


def inline(page, *kinds):
    return [part for token in tokens(page) for part in token.children or () if part.type in kinds]


def links(page):
    return [
        part.attrGet("href") or part.attrGet("src") for part in inline(page, "link_open", "image")
    ]


def anchors(page):
    """As GitHub names them."""
    parts = tokens(page)
    titles = [parts[k + 1].content for k, part in enumerate(parts) if part.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}
