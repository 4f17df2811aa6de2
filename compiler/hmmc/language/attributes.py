"""Typed access to attributes. A bad value is recorded as a fault, and reading goes on."""

import re
from collections.abc import Callable
from typing import TypeVar

from hmmc.language.faults import BadTextError, Faults, Place
from hmmc.language.formula import parse_formula, parse_number, vanishes
from hmmc.language.spec import Training
from hmmc.language.tree import Element, place_of

Value = TypeVar("Value")
Default = TypeVar("Default")

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def parse_flag(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise BadTextError(f"{text[:40]!r} is neither true nor false", 'write "true" or "false"')
    return text.lower() in ("true", "1")


def parse_count(text: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text):
        raise BadTextError(f"{text[:40]!r} is not a whole number", "write 0, 1, 2 or the like")
    return int(text)


def parse_counts(text: str) -> tuple[int, ...]:
    return tuple(map(parse_count, text.split()))


def parse_amount(text: str) -> float:
    if (value := parse_number(text)) < 0:
        raise BadTextError(f"{text[:40]} is negative", "write a number of at least 0")
    return value + 0.0


def parse_name(text: str) -> str:
    if not text or _CONTROL.search(text):
        raise BadTextError(
            f"{text[:40]!r} is not a name", "write some text, with no tab or line break"
        )
    return text


class Attributes:
    def __init__(self, file: str, faults: Faults) -> None:
        self.file = file
        self.faults = faults

    def place(self, element: Element) -> Place:
        return place_of(element, self.file)

    def fault(self, element: Element, cause: str, fix: str) -> None:
        self.faults.add(self.place(element), cause, fix)

    def get(
        self, element: Element, name: str, parse: Callable[[str], Value], default: Default
    ) -> Value | Default:
        """The default stands in for a value that is absent, or that has a fault."""
        if (text := element.get(name)) is None:
            return default
        try:
            value = parse(text.strip())
        except BadTextError as error:
            self.fault(element, f"attribute {name} of <{element.tag}>: {error.cause}", error.fix)
            return default
        if parse in (parse_number, parse_formula) and vanishes(text):
            self.warn_of_vanishing(self.place(element), text.strip())
        return value

    def warn_of_vanishing(self, place: Place, text: str) -> None:
        self.faults.warn(place, f"{text[:40]} underflows: a part below 5e-324 is taken as 0")

    def training(self, element: Element, parent: Training | None = None) -> Training:
        """A faulty flag counts as "false", which can lead to no further fault."""
        if parent and element.get("train") is None and element.get("pseudocount") is None:
            return parent
        free, pseudocount = parent or Training()
        return Training(
            self.get(element, "train", parse_flag, free and element.get("train") is None),
            self.get(element, "pseudocount", parse_amount, pseudocount),
        )

    def single(self, parent: Element, tag: str) -> Element | None:
        found = parent.findall(tag)
        for extra in found[1:]:
            fix = f"merge it with that on line {found[0].sourceline}"
            self.fault(extra, f"there is a second <{tag}>", fix)
        return found[0] if found else None
