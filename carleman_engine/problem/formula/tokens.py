"""Split a formula into tokens, with one spelling for each meaning."""

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from carleman_engine.problem.formula.operations import CONSTANTS, FUNCTIONS, SYNONYMS, VARIABLES
from carleman_engine.problem.spelling import quote, suggestion

Kind = Literal["number", "constant", "variable", "function", "symbol", "end"]


class FormulaError(ValueError):
    def __init__(self, detail: str, position: int) -> None:
        super().__init__(detail, position)
        self.detail = detail
        self.position = position


class Token(NamedTuple):
    kind: Kind
    text: str
    position: int


_SYMBOLS = {
    **{symbol: symbol for symbol in "+ - * / ^ ( ) [ ] { } , < <= > >= == != & | ! √".split()},  # noqa: SIM905
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys((".*", "·", "⋅", "×", "∗"), "*"),
    **dict.fromkeys(("./", "÷"), "/"),
    **dict.fromkeys(("**", ".^", ".**"), "^"),
    **dict.fromkeys(("~=", "<>", "≠"), "!="),
    "≤": "<=",
    "≥": ">=",
    "&&": "&",
    "||": "|",
    "~": "!",
}
_WORD_SYMBOLS = {"and": "&", "or": "|", "not": "!"}
_FROM_SUPERSCRIPT = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SYMBOL_PATTERN = "|".join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+−]?[0-9]+)?)"
    r"|(?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?:(?i:np|numpy|math|sympy|sp)\.|%(?=pi|e\b))?(?P<word>[A-Za-z_][A-Za-z0-9_]*|π)"
    rf"|(?P<symbol>{_SYMBOL_PATTERN})"
)
_FACTOR = re.compile("pi|[xyzt]")
_LONGEST_WORD = 16


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    position = 0
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None:
            raise FormulaError(_stray(text[position]), position)
        if found["number"]:
            tokens.append(_number(found["number"], position))
        elif found["superscript"]:
            exponent = _number(found["superscript"].translate(_FROM_SUPERSCRIPT), position)
            tokens += [Token("symbol", "^", position), exponent]
        elif found["word"]:
            tokens += _words(found["word"], position)
        elif found["symbol"]:
            tokens.append(Token("symbol", _SYMBOLS[found["symbol"]], position))
        position = found.end()
    _refuse_mixed_case(text, tokens)
    return [*tokens, Token("end", "", len(text))]


def _stray(character: str) -> str:
    if character == "=":
        return "'=' has no meaning here. Give only the right-hand side, or compare with '=='"
    if character == "%":
        return "'%' has no meaning here. For a remainder, write mod(a, b)"
    return f"{quote(character)} has no meaning in a formula. Remove it"


def _number(text: str, position: int) -> Token:
    plain = text.lower().replace("d", "e").replace("−", "-")
    if not math.isfinite(float(plain)):
        raise FormulaError(f"The number {quote(text)} is too large", position)
    return Token("number", plain, position)


def _known(name: str, position: int) -> Token | None:
    name = SYNONYMS.get(name, name)
    if name in FUNCTIONS:
        return Token("function", name, position)
    if name in CONSTANTS:
        return Token("constant", name, position)
    return Token("variable", name, position) if name in VARIABLES else None


def _words(word: str, position: int) -> Iterator[Token]:
    """A known name, or a product written without signs, such as `xy`, `pix` or `xsin`."""
    name = "pi" if word == "π" else word.lower()
    if name in _WORD_SYMBOLS:
        yield Token("symbol", _WORD_SYMBOLS[name], position)
        return
    start = 0
    while (last := _known(name[start:], position + start)) is None:
        factor = _FACTOR.match(name, start)
        if factor is None or len(name) > _LONGEST_WORD:
            hint = suggestion(name, [*FUNCTIONS, *SYNONYMS, *CONSTANTS]) or (
                "A formula may use x, y, z, t, pi, e and functions such as sin, exp and heaviside."
            )
            raise FormulaError(f"Unknown name {quote(word)}. {hint}", position)
        yield Token("constant" if factor[0] == "pi" else "variable", factor[0], position + start)
        start = factor.end()
    yield last


def _refuse_mixed_case(text: str, tokens: list[Token]) -> None:
    """In `t/T` the capital is a parameter that was never given, not the time."""
    spellings: dict[str, str] = {}
    for token in tokens:
        if token.kind == "variable":
            typed = text[token.position]
            if spellings.setdefault(token.text, typed) != typed:
                raise FormulaError(
                    f"Both {token.text} and {token.text.upper()} appear. Write {token.text} for "
                    "the variable, and a number in place of any parameter",
                    token.position,
                )
