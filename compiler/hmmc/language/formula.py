"""The parser of numbers and formulas. Nothing here is ever evaluated as Python."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmc.language import limits
from hmmc.language.faults import BadTextError
from hmmc_runtime.structure.formulas import FUNCTIONS, OPERATORS, is_lost

NAME = re.compile(r"[^\W\d][\w.\u0300-\u036f]*+")  # an accent may be a character of its own
_NUMBER = re.compile(r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_TOKEN = re.compile(rf"({_NUMBER.pattern})|({NAME.pattern})(?:\s*+\[([^\]\[]*+)\])?|(\S)")
_MAY_VANISH = re.compile(r"[0-9.][eE]-?0*[1-9][0-9]|0{99}|exp|\^")
_GRAMMAR = (
    "a formula has numbers, parameters, d[outcome], + - * / ^, exp, log, sqrt and round brackets"
)


class Reference(NamedTuple):
    name: str
    outcome: str | None = None

    def __str__(self) -> str:
        return self.name if self.outcome is None else f"{self.name}[{self.outcome}]"


Token = float | Reference | str  # a str is an operator
Formula = tuple[Token, ...]  # in postfix order, with constant parts worked out


def parse_formula(text: str) -> Formula:
    if _NUMBER.fullmatch(text):
        return (_finite(float(text), text),)
    if len(text) > limits.FORMULA_CHARACTERS:
        raise BadTextError(
            f"the formula has more than {limits.FORMULA_CHARACTERS:,} characters", "shorten it"
        )
    if comma := re.search(r"[0-9.]{0,20},[0-9][0-9.]{0,20}", re.sub(r"\[[^\]\[]*+\]", "", text)):
        if "." in comma[0]:
            raise BadTextError(f"{_shown(text)} has a comma", "separate numbers by spaces")
        fix = f"write a decimal point, as in {comma[0].replace(',', '.')}"
        raise BadTextError(f"{_shown(text)} has a decimal comma", fix)
    return _Parser(text).whole()


def parse_number(text: str) -> float:
    """A number, or a formula of numbers such as 1/6."""
    if text.endswith((",", ";")) and "," not in text[:-1]:
        raise BadTextError(f"{_shown(text)} ends with {text[-1]!r}", "separate numbers by spaces")
    value, *rest = parse_formula(text)
    if rest or not isinstance(value, float):
        raise BadTextError(
            f"{_shown(text)} is not a number", "write a number such as 0.25, 1e-3 or 1/6"
        )
    return value


def vanishes(text: str) -> bool:
    """Whether a sound formula has a constant part that is not 0, but too small for a double."""
    if not _MAY_VANISH.search(text):
        return False
    parser = _Parser(text)
    parser.whole()
    return parser.has_vanished


def references(formula: Formula | None) -> list[Reference]:
    return [token for token in formula or () if isinstance(token, Reference)]


def _shown(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _finite(value: float, text: str) -> float:
    if not abs(value) <= limits.NUMBER:
        raise BadTextError(f"{_shown(text)} is too large", "write a smaller number")
    return value


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens: list[Token] = [
            _finite(float(match[1]), text)
            if match[1]
            else match[4] or Reference(match[2], match[3] and match[3].strip())
            for match in _TOKEN.finditer(text)
        ][::-1]
        self._output: list[Token] = []
        numbers = (match[1] for match in _TOKEN.finditer(text) if match[1])
        self.has_vanished = any(float(number) == 0 and is_lost(number) for number in numbers)

    def whole(self) -> Formula:
        self._sum(0)
        if self._tokens:
            raise self._unexpected("an operator")
        return tuple(self._output)

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while operator := self._accept("+", "-"):
            self._product(depth)
            self._apply(operator)

    def _product(self, depth: int) -> None:
        self._operand(depth)
        while operator := self._accept("*", "/"):
            self._operand(depth)
            self._apply(operator)

    def _operand(self, depth: int) -> None:
        if depth > limits.FORMULA_DEPTH:
            raise BadTextError(
                f"the formula is nested more than {limits.FORMULA_DEPTH} deep", "use fewer brackets"
            )
        if sign := self._accept("+", "-"):
            self._output.append(0.0)
            self._operand(depth + 1)
            self._apply(sign)
            return
        self._base(depth)
        if self._accept("^"):  # it binds more tightly than a sign before it, and from the right
            self._operand(depth + 1)
            self._apply("^")

    def _base(self, depth: int) -> None:
        function = self._function()
        if self._accept("("):
            self._sum(depth + 1)
            if not self._accept(")"):
                raise self._unexpected("')'")
        elif self._tokens and not isinstance(self._tokens[-1], str):
            self._output.append(self._tokens.pop())
        else:
            raise self._unexpected("a number or a name")
        if function and isinstance(argument := self._output[-1], float):
            self._output[-1] = self._worked_out(FUNCTIONS[function], argument)
            self.has_vanished |= function == "exp" and self._output[-1] == 0
        elif function:
            self._output.append(function)

    def _function(self) -> str | None:
        """Only a bracket makes a name one, so a parameter may still be called `log`."""
        if self._tokens[-2:-1] == ["("] and str(self._tokens[-1]) in FUNCTIONS:
            return str(self._tokens.pop())
        return None

    def _worked_out(self, operation: Callable[..., float], *numbers: float) -> float:
        with np.errstate(all="ignore"):
            result = float(operation(*numbers))
        if np.isnan(result) or (operation is np.log and numbers[0] == 0):
            fix = "take logarithms, roots and fractional powers of positive numbers"
            raise BadTextError(f"{_shown(self._text)} has no value", fix)
        return _finite(result, self._text)

    def _accept(self, *symbols: str) -> str | None:
        return str(self._tokens.pop()) if self._tokens and self._tokens[-1] in symbols else None

    def _apply(self, operator: str) -> None:
        left, right = self._output[-2:]
        if operator == "/" and right == 0.0:
            raise BadTextError(f"{_shown(self._text)} divides by zero", "correct the divisor")
        if isinstance(left, float) and isinstance(right, float):
            self._output[-2:] = [self._worked_out(OPERATORS[operator], left, right)]
            self.has_vanished |= (
                operator in "*/^" and self._output[-1] == 0 and 0 not in (left, right)
            )
        else:
            self._output.append(operator)

    def _unexpected(self, expected: str) -> BadTextError:
        found = _shown(str(self._tokens[-1])) if self._tokens else "the end"
        return BadTextError(
            f"in {_shown(self._text)}, expected {expected} but found {found}", _GRAMMAR
        )
