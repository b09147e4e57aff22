"""A result's summary and picture as HTML, for a notebook and for the report."""

import base64
from html import escape

from carleman_engine.plots import result_png
from carleman_engine.problem.wording import as_words
from carleman_engine.results.shown import SpeedAs
from carleman_engine.results.summary import summary_lines
from carleman_engine.results.view import ResultView


def data_address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def overview_html(result: ResultView, speed_as: SpeedAs = "speed") -> str:
    warnings = (
        f'<p class="warning"><strong>Warning: {escape(as_words(notice.code))}.</strong> '
        f"{escape(notice.message)}</p>"
        for notice in result.warnings
    )
    picture = data_address(result_png(result, notes=False, speed_as=speed_as), "image/png")
    return "\n".join(
        [
            *warnings,
            f"<p>{'<br>'.join(map(escape, summary_lines(result, speed_as)))}</p>",
            f'<img src="{picture}" style="max-width: 100%" alt="The recovered '
            f'{escape(as_words(result.unknown))}, the fit and the convergence">',
        ]
    )
