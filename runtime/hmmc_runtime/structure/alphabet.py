"""A model's letters, and the codes that stand for them in encoded data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
from hmmc_runtime.pickles import pickled


@pickled
@dataclass(frozen=True)
class Alphabet:
    """Codes number the symbols, then the ambiguity codes, then one more for any letter."""

    symbols: tuple[str, ...]
    ambiguous: tuple[tuple[str, tuple[int, ...]], ...] = ()  # with the letters that each means
    aliases: tuple[tuple[str, int], ...] = ()  # other spellings of a letter
    case_sensitive: bool = False
    preset: str | None = None

    @property
    def n_codes(self) -> int:
        return len(self.symbols) + len(self.ambiguous) + 1

    @property
    def any_code(self) -> int:
        return self.n_codes - 1

    @property
    def dtype(self) -> type[np.uint8] | type[np.uint16]:
        return np.uint8 if self.n_codes <= 255 else np.uint16

    @cached_property
    def spellings(self) -> tuple[str, ...]:
        """The text of every code that a sequence can spell."""
        return self.symbols + tuple(symbol for symbol, _ in self.ambiguous)

    @cached_property
    def has_words(self) -> bool:
        return any(len(symbol) > 1 for symbol in (*self.spellings, *dict(self.aliases)))

    @cached_property
    def codes(self) -> dict[str, int]:
        """By folded spelling."""
        spelled = [*((symbol, code) for code, symbol in enumerate(self.spellings)), *self.aliases]
        return {self.fold(symbol): code for symbol, code in spelled}

    @cached_property
    def meanings(self) -> Bools:
        """For each ambiguity code (the one for any letter last), the letters it stands for."""
        table = np.zeros((len(self.ambiguous) + 1, len(self.symbols)), dtype=bool)
        for row, (_, letters) in zip(table, self.ambiguous, strict=False):
            row[list(letters)] = True
        table[-1] = True
        return table

    @cached_property
    def blank_codes(self) -> list[int]:
        """Those that say nothing, since they stand for every letter."""
        return [len(self.symbols) + int(row) for row in np.flatnonzero(self.meanings.all(axis=1))]

    def fold(self, text: str) -> str:
        return text if self.case_sensitive else text.lower()

    def word(self, index: int, width: int) -> str:
        """The word at this place in a table, as a model file spells it."""
        size = len(self.symbols)
        letters = [self.symbols[index // size**power % size] for power in reversed(range(width))]
        return ("," if self.has_words else "").join(letters)

    def spell(self, codes: Ints) -> str:
        if self.has_words:
            return " ".join(np.array(self.spellings, dtype=object)[codes])
        points = np.array([ord(symbol) for symbol in self.spellings], dtype="<u4")
        return points[codes].tobytes().decode("utf-32-le")
