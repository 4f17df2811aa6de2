"""Reading the numbers inside an <emission> or a <distribution>."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hmmc.language.attributes import Attributes, parse_amount
from hmmc.language.faults import BadTextError
from hmmc.language.formula import vanishes
from hmmc.language.holes import Holes
from hmmc.language.spec import Hole, Kind
from hmmc.language.tree import Element, own_text
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import listing
from hmmc_runtime.structure.alphabet import Alphabet

_LINE = re.compile(r"\S(?:.*\S)?")  # without its margins
_ENTRY = re.compile(r"(\S+)(\s*=\s*)([^\s=]+)|\S+")
_MOST_FAULTS = 20  # of one table


@dataclass(frozen=True, slots=True)
class TableShape:
    kind: Kind
    name: str
    size: int
    row: int
    index_of: Callable[[str], int]  # of a word


def word_index(word: str, alphabet: Alphabet, width: int) -> int:
    letters = [word] if width == 1 else word.split(",") if alphabet.has_words else list(word)
    if len(letters) != width:
        hint = ", joined by commas" if alphabet.has_words else ""
        cause = f"the word {word[:40]!r} has {len(letters)} letters"
        raise BadTextError(cause, f"write {width}{hint}, any context first")
    index, size = 0, len(alphabet.symbols)
    for letter in letters:
        if (code := alphabet.codes.get(alphabet.fold(letter), size)) >= size:
            cause = f"{letter[:40]!r} is not a letter of the alphabet"
            raise BadTextError(cause, f"use {listing(alphabet.symbols, 24)}")
        index = index * size + code
    return index


def read_table(
    element: Element, shape: TableShape, read: Attributes, holes: Holes
) -> Floats | None:
    """The values, or None after a fault. The numbers in the element's text become holes."""
    return _Table(element, shape, read, holes).read()


class _Table:
    def __init__(self, element: Element, shape: TableShape, read: Attributes, holes: Holes) -> None:
        self._element, self._shape, self._faults, self._holes = element, shape, read.faults, holes
        self._read = read
        self._place = self._here = read.place(element)
        self._values = np.zeros(shape.size)
        self._n_listed = 0
        self._named: set[int] = set()
        self._fixes: set[str] = set()

    def read(self) -> Floats | None:
        text = own_text(self._element).strip()
        if text.lower() == "uniform":
            self._cut_lines(self._uniform)
        elif "=" in text:
            self._cut_lines(lambda line: _ENTRY.sub(self._entry, line))
        else:
            self._cut_lines(self._listed)
            if self._n_listed != self._shape.size and not self._fixes:
                self._here = self._place
                cause = f"there are {self._n_listed:,} values, not {self._shape.size:,}"
                self._fault(cause, "give them all, or word=value entries, or 'uniform'")
        return None if self._fixes else self._values

    def _cut_lines(self, cut: Callable[[str], str]) -> None:
        """Replace each line of the element's own text, keeping count of the file's lines."""

        def replaced(text: str | None) -> str:
            lines: list[str] = []
            for line in (text or "").split("\n"):
                self._advance(1 if lines else 0)
                lines.append(_LINE.sub(lambda match: cut(match[0]), line))
            return "\n".join(lines)

        self._element.text = replaced(self._element.text)
        for comment in self._element:
            self._advance((comment.text or "").count("\n"))  # or a family
            comment.tail = replaced(comment.tail)

    def _advance(self, n_lines: int) -> None:
        self._here = self._here._replace(line=self._here.line + n_lines)

    def _uniform(self, spelling: str) -> str:
        self._values[:] = 1 / self._shape.row
        return self._hole(0, self._shape.size, self._shape.row, spelling)

    def _listed(self, line: str) -> str:
        numbers = line.split()
        first, self._n_listed = self._n_listed, self._n_listed + len(numbers)
        values = [self._number(text) for text in numbers[: self._shape.size]]
        if self._n_listed <= self._shape.size:
            self._values[first : self._n_listed] = values
        return self._hole(first, len(numbers), len(numbers), line)

    def _entry(self, match: re.Match[str]) -> str:
        word, equals, number = match.groups()
        try:
            if not equals:
                cause = f"{match[0][:40]!r} is not of the form word=value"
                raise BadTextError(cause, "write all values as word=value, or none")
            if (index := self._shape.index_of(word)) in self._named:
                raise BadTextError(f"{word!r} is given twice", "keep one of them")
        except BadTextError as error:
            self._fault(error.cause, error.fix)
            return ""
        self._named.add(index)
        self._values[index] = self._number(number)
        return word + equals + self._hole(index, 1, 1, number)

    def _number(self, text: str) -> float:
        try:
            value = parse_amount(text)
        except BadTextError as error:
            self._fault(error.cause, error.fix)
            return 0.0
        if value == 0 and vanishes(text):
            self._read.warn_of_vanishing(self._here, text)
        return value

    def _hole(self, index: int, size: int, per_line: int, spelling: str) -> str:
        meaning = self._values[index : index + size]
        kind, name = self._shape.kind, self._shape.name
        return self._holes.cut(Hole(kind, name, index, per_line, spelling, meaning))

    def _fault(self, cause: str, fix: str) -> None:
        """A habit, such as decimal commas, is reported once for the table."""
        habit = re.sub(r"[0-9]*\.[0-9]+", "", fix)
        if habit not in self._fixes and len(self._fixes) < _MOST_FAULTS:
            self._fixes.add(habit)
            self._faults.add(self._here, f"{self._shape.kind} {self._shape.name!r}: {cause}", fix)
