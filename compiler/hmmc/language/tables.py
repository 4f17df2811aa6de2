"""Reading the numbers inside an <emission> or a <distribution>."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hmmc.language.attributes import Attributes, parse_amount
from hmmc.language.faults import BadTextError
from hmmc.language.holes import Holes
from hmmc.language.spec import Hole, Kind
from hmmc.language.tree import Element, own_text
from hmmc_runtime.arrays import Floats
from hmmc_runtime.errors import listing
from hmmc_runtime.sequences.alphabet import Alphabet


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
        raise BadTextError(
            f"the word {word[:40]!r} has {len(letters)} letters",
            f"write {width}{hint}, any context first",
        )
    index, size = 0, len(alphabet.symbols)
    for letter in letters:
        if (code := alphabet.codes.get(alphabet.fold(letter), size)) >= size:
            raise BadTextError(
                f"{letter[:40]!r} is not a letter of the alphabet",
                f"use {listing(alphabet.symbols, 24)}",
            )
        index = index * size + code
    return index


def spell_word(index: int, alphabet: Alphabet, width: int) -> str:
    size = len(alphabet.symbols)
    letters = [alphabet.symbols[index // size**power % size] for power in reversed(range(width))]
    return ("," if alphabet.has_words else "").join(letters)


def read_table(
    element: Element, shape: TableShape, read: Attributes, holes: Holes
) -> Floats | None:
    """The values, or None after a fault. Each number in the element's text becomes a hole."""
    tokens = _joined(own_text(element)).split()
    values, given = np.zeros(shape.size), set[int]()
    n_faults, n_named = len(read.faults), sum("=" in token for token in tokens)

    def fault(cause: str, fix: str) -> None:
        read.fault(element, f"{shape.kind} {shape.name!r}: {cause}", fix)

    def cut_uniform(match: re.Match[str]) -> str:
        values[:] = 1 / shape.row
        return holes.cut(Hole(shape.kind, shape.name, 0, shape.size, match[0], 1 / shape.row))

    def cut_number(match: re.Match[str]) -> str:
        word, equals, number = match[0].rpartition("=")
        try:
            index = shape.index_of(word) if equals else len(given)
            if index in given:
                raise BadTextError(f"{word!r} is given twice", "keep one of them")
            given.add(index)
            value = parse_amount(number)
        except BadTextError as error:
            fault(error.cause, error.fix)
            return ""
        values[index : index + 1] = value
        return word + equals + holes.cut(Hole(shape.kind, shape.name, index, 1, number, value))

    if 0 < n_named < len(tokens):
        fault("some values have a word and some do not", "write all as word=value, or none")
        return None
    is_uniform = [token.lower() for token in tokens] == ["uniform"]
    cut = cut_uniform if is_uniform else cut_number
    element.text = re.sub(r"\S+", cut, _joined(element.text))
    for child in element:
        child.tail = re.sub(r"\S+", cut, _joined(child.tail))
    if not (is_uniform or n_named) and len(tokens) != shape.size:
        fault(
            f"there are {len(tokens):,} values, not {shape.size:,}",
            "give them all, or word=value entries, or 'uniform'",
        )
    return None if len(read.faults) > n_faults else values


def _joined(text: str | None) -> str:
    return (text or "").replace(" = ", "=")
