"""A result as one HTML page that needs no other file. All that a user named stays text."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from carleman_engine.export import result_bytes
from carleman_engine.plots.markup import data_address, overview_html
from carleman_engine.problem.wording import as_words
from carleman_engine.result import Result
from carleman_engine.results.shown import SpeedAs
from carleman_engine.results.summary import term_place, term_value
from carleman_engine.results.view import title_of, unit_of

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
"""The page runs no script and loads nothing."""

# A larger result would make a page that mail cannot carry.
_MOST_EMBEDDED_NODES = 20_000
# A value that is longer is a sampled field. The embedded problem has it whole.
_LONGEST_SHOWN = 400
_STYLE = """
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #1c2330;
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { margin-top: 2rem; font-size: 1.1rem }
table { border-collapse: collapse }
th, td { padding: .2rem 1.5rem .2rem 0; border-bottom: 1px solid #dde1e7; text-align: left;
  vertical-align: top }
th, td:first-child { min-width: 8rem }
.warning { padding: .5rem .8rem; border-left: 3px solid #855400; background: #f6f0e6 }
footer { margin-top: 2rem; color: #596273; font-size: .86rem }
"""


def report_html(result: Result, speed_as: SpeedAs = "speed") -> str:
    title = escape(title_of(result) or f"Recovered {as_words(result.unknown)}")
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>",
        overview_html(result, speed_as),
        _calibration(result),
        _inputs(result),
        _table("Settings as resolved", ["Key", "Value"], _entries(result.settings)),
        _table("Chosen from the data", ["Key", "Value"], _entries(result.details)),
        _downloads(result),
        f"<footer>Made by carleman {escape(result.version)}. The band holds for each point alone. "
        "It does not allow for a wrong problem.</footer>\n</html>\n",
    ]
    return "\n".join(filter(None, parts))


def report_bytes(result: Result, speed_as: SpeedAs = "speed") -> bytes:
    return report_html(result, speed_as).encode(errors="replace")


def _calibration(result: Result) -> str:
    rows = [
        (
            as_words(term["name"]),
            term_place(term, result),
            f"{term_value(term)} {unit_of(result, term['name'])}",
        )
        for term in result.calibration
    ]
    return _table("Also fitted", ["Term", "Of", "Value ± one standard deviation"], rows)


def _inputs(result: Result) -> str:
    if result.inputs is None:
        return "<h2>Problem</h2>\n<p>The release that made this result did not keep its inputs.</p>"
    files = [
        ((file["name"] or "(no name)") + role, file["sha256"] or "(given as arrays)")
        for key, role in (("files", ""), ("backgrounds", ", the background"))
        for file in result.inputs.get(key, ())
    ]
    return _table("Problem", ["Key", "Value"], _entries(result.inputs["problem"])) + _table(
        "Measurements", ["File", "SHA-256"], files
    )


def _downloads(result: Result) -> str:
    files = []
    if result.recovered.size <= _MOST_EMBEDDED_NODES:
        files.append(("result.csv", "text/csv", result_bytes(result, "csv")))
    if result.features:
        files.append(("result.features.csv", "text/csv", result_bytes(result, "features.csv")))
    if result.inputs:
        problem = json.dumps(result.inputs["problem"]).encode()
        files.append(("problem.json", "application/json", problem))
    links = [
        f'<a download="{name}" href="{data_address(content, kind)}">{name}</a>'
        for name, kind, content in files
    ]
    return f"<h2>In this page</h2>\n<p>{' · '.join(links)}</p>" if links else ""


def _entries(document: dict[str, Any]) -> list[tuple[str, str]]:
    return [(key, _shown(value)) for key, value in document.items() if value is not None]


def _shown(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}…"


def _table(heading: str, names: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(row(cells, "td") for cells in rows)
    return body and f"<h2>{heading}</h2>\n<table>\n{row(names, 'th')}{body}</table>"
