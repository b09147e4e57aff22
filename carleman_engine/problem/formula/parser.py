"""Parse a formula by precedence climbing, within bounds on its length, depth and cost."""

from functools import lru_cache

from carleman_engine.problem.formula.operations import (
    COMPARISONS,
    CONNECTIVES,
    CONSTANTS,
    FUNCTIONS,
)
from carleman_engine.problem.formula.program import Call, Formula, Step
from carleman_engine.problem.formula.tokens import FormulaError, Token, tokenize

MAX_DEPTH = 100

_OR, _AND, _COMPARE, _SUM, _PRODUCT, _POWER = range(1, 7)
_PRECEDENCE = {
    "|": _OR,
    "&": _AND,
    **dict.fromkeys(COMPARISONS, _COMPARE),
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "^": _POWER,
}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}


@lru_cache(maxsize=64)
def parse_formula(text: str, max_length: int, max_operations: int) -> Formula:
    if len(text) > max_length:
        raise FormulaError(
            f"The formula has {len(text)} characters, and the limit is {max_length}. "
            'Give the field as samples, {"values": [...]}',
            max_length,
        )
    return _Parser(text, max_operations).parse()


class _Parser:
    def __init__(self, text: str, max_operations: int) -> None:
        self.text = text
        self.tokens = tokenize(text)
        self.index = 0
        self.steps: list[Step] = []
        self.max_operations = max_operations
        self.operations = 0
        self.depth = 0
        self.inside_bars = False

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def parse(self) -> Formula:
        self._expression(_OR)
        if self.next.kind != "end":
            raise self._unexpected("an operator")
        return Formula(tuple(self.steps))

    def _take(self, symbol: str) -> bool:
        found = self.next.text == symbol
        self.index += found
        return found

    def _error(self, detail: str) -> FormulaError:
        return FormulaError(detail, self.next.position)

    def _unexpected(self, wanted: str) -> FormulaError:
        if self.next.kind == "end":
            return self._error(f"The formula ends where {wanted} should follow")
        hint = ". Write decimals with a point, as in 0.5" if self.next.text == "," else ""
        return self._error(f"Expected {wanted}, not '{self.next.text[:20]}'{hint}")

    def _spend(self, operations: int) -> None:
        self.operations += operations
        if self.operations > self.max_operations:
            raise self._error(
                f"The formula takes more than {self.max_operations} operations. "
                'Shorten it, or give the field as samples, {"values": [...]}'
            )

    def _emit(self, operation: str, arguments: int) -> None:
        self._spend(max(1, arguments - 1))
        self.steps.append(Call(operation, arguments))

    def _factor_follows(self) -> bool:
        token = self.next
        return token.kind in ("constant", "variable", "function") or token.text in (*_BRACKETS, "√")

    def _expression(self, lowest: int) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self._error(f"The formula is nested more than {MAX_DEPTH} deep. Flatten it")
        self._operand()
        while True:
            implicit = self._factor_follows()
            symbol = "*" if implicit else self.next.text
            precedence = _PRECEDENCE.get(symbol, 0)
            if precedence < lowest or (symbol == "|" and self.inside_bars):
                break
            if precedence == _COMPARE:
                self._comparisons()
            elif precedence == _POWER:
                self._exponent()
            else:
                self._binary(symbol, implicit)
        self.depth -= 1

    def _binary(self, symbol: str, implicit: bool) -> None:
        self._require_condition(symbol)
        self.index += not implicit
        self._expression(_PRECEDENCE[symbol] + 1)
        self._require_condition(symbol)
        if symbol == "/" and self._factor_follows():
            raise self._error("a/bc can mean (a/b)*c or a/(b*c). Add brackets or a '*'")
        self._emit(symbol, 2)

    def _require_condition(self, symbol: str) -> None:
        last = self.steps[-1]
        is_condition = isinstance(last, Call) and last.operation in (*COMPARISONS, *CONNECTIVES)
        if symbol in CONNECTIVES and not is_condition:
            hint = " For an absolute value, write abs(...)" if symbol == "|" else ""
            raise self._error(f"'{symbol}' applies to comparisons, such as x > 0.5.{hint}")

    def _exponent(self) -> None:
        base = self.tokens[self.index - 1]
        self.index += 1
        self._expression(_POWER)
        bracketed = self.tokens[self.index - 1].text in _BRACKETS.values()
        touches = self._factor_follows() and not self.text[self.next.position - 1].isspace()
        if touches and not bracketed and (base.kind == "number" or base.text == "e"):
            raise self._error("a^bc can mean (a^b)*c or a^(b*c). Add brackets or a '*'")
        self._emit("pow", 2)

    def _comparisons(self) -> None:
        """`a < b < c` is `a < b & b < c`."""
        shared: list[Step] = []
        while (symbol := self.next.text) in COMPARISONS:
            self.index += 1
            self._spend(len(shared))
            self.steps += shared
            start = len(self.steps)
            self._expression(_SUM)
            right = self.steps[start:]
            self._emit(symbol, 2)
            if shared:
                self._emit("&", 2)
            shared = right

    def _operand(self) -> None:
        token = self.next
        if token.kind == "function":
            self._call()
        elif token.kind in ("number", "constant", "variable"):
            self.index += 1
            if token.kind == "number":
                self.steps.append(float(token.text))
            else:
                self.steps.append(CONSTANTS.get(token.text, token.text))
        elif token.text in _BRACKETS:
            self._enclosed(_BRACKETS[token.text], most=1)
        elif token.text == "|":
            self._enclosed("|", most=1)
            self._emit("abs", 1)
        elif self._take("+"):
            self._expression(_POWER)
        elif self._take("-"):
            self._expression(_POWER)
            self._emit("negate", 1)
        elif self._take("√"):
            self._expression(_POWER + 1)
            self._emit("sqrt", 1)
        elif self._take("!"):
            self._expression(_COMPARE)
            self._require_condition("!")
            self._emit("!", 1)
        else:
            raise self._unexpected("a number, a name or '('")

    def _enclosed(self, closing: str, most: int) -> int:
        """Parse up to `most` expressions between brackets, and count them."""
        outer, self.inside_bars = self.inside_bars, closing == "|"
        self.index += 1
        self._expression(_OR)
        count = 1
        while count < most and self._take(","):
            self._expression(_OR)
            count += 1
        if not self._take(closing):
            raise self._unexpected(f"'{closing}'")
        self.inside_bars = outer
        return count

    def _call(self) -> None:
        name, position = self.next.text, self.next.position
        function = FUNCTIONS[name]
        self.index += 1
        squared = self._take("^")
        if squared and not self._take("2"):
            raise self._error(f"Write the power after the argument, as in {name}(x)^3")
        if self.next.text not in _BRACKETS:
            raise self._error(f"Put the argument of {name} in brackets, as in {name}(x)")
        count = self._enclosed(_BRACKETS[self.next.text], function.most_arguments)
        if count < function.fewest_arguments:
            raise FormulaError(f"{name} needs {function.fewest_arguments} arguments", position)
        # This keeps the decimal comma of `heaviside(x - 0,5)` from passing as a second argument.
        if name == "heaviside" and count == 2 and self.steps[-1] not in (0.0, 0.5, 1.0):
            raise FormulaError(
                "The second argument of heaviside is its value at 0, and must be 0, 0.5 or 1. "
                "Write decimals with a point",
                position,
            )
        self._emit(name, count)
        if squared:
            self.steps.append(2.0)
            self._emit("pow", 2)
