"""From text and arrays to codes."""

import itertools
import re
import string
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.errors import listing
from hmmc_runtime.io.files import decode_name
from hmmc_runtime.structure.alphabet import Alphabet

_UNKNOWN = 255
_WHITE_SPACE = string.whitespace.encode()
# Digits between two letters are a slip of the hand, not a position.
_POSITION = re.compile(rb"[0-9](?:(?<![A-Za-z0-9].)[0-9]*+|[0-9]*+(?![A-Za-z]))")
_HINTS = {
    ">": "; a FASTA header must begin a line, in a file that begins with one",
    "-": "; remove the gaps of an alignment",
}


class BadLetterError(ValueError):
    """Raised without a place; the caller knows the file and the record."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def allows_numbers(alphabet: Alphabet) -> bool:
    """Whether files may number their lines, as GenBank's and EMBL's do."""
    is_nucleic = "".join(sorted(alphabet.symbols)).upper() in ("ACGT", "ACGU")
    has_digits = any(spelling.isdigit() for spelling in alphabet.codes)
    return (alphabet.preset is not None or is_nucleic) and not has_digits


class Encoder:
    """Encodes UTF-8 text. White space is skipped, and so are position numbers if `numbered`."""

    def __init__(self, alphabet: Alphabet, numbered: bool = False) -> None:
        self.alphabet = alphabet
        self.saw_numbers = False
        self.star_closes = alphabet.preset == "protein" and "*" not in alphabet.codes
        self._numbered = numbered
        self._table: bytes | None = None
        if not alphabet.has_words and all(symbol.isascii() for symbol in alphabet.codes):
            self._table = bytes(
                alphabet.codes.get(alphabet.fold(chr(byte)), _UNKNOWN) if byte < 128 else _UNKNOWN
                for byte in range(256)
            )

    def plain(self, text: bytes, skipped: bytes = b"") -> bytes | None:
        """A code for each byte that is not `skipped`; or None, unless all of those are letters."""
        if self._table and _UNKNOWN not in (codes := text.translate(self._table, skipped)):
            return codes
        return None

    def spells(self, text: str) -> bool:
        """Whether it has letters, and nothing else but white space."""
        alphabet, words = self.alphabet, text.removesuffix("*" * self.star_closes).split()
        tokens = set(words if alphabet.has_words else "".join(words))
        return bool(tokens) and all(alphabet.fold(token) in alphabet.codes for token in tokens)

    def text(self, text: bytes) -> bytes:
        if (codes := self.plain(text, _WHITE_SPACE)) is not None:
            return codes
        if self._numbered and (bare := _POSITION.sub(b"", text)) != text:
            self.saw_numbers = True
            return self.text(bare)
        return self._tokens(text)

    def _tokens(self, text: bytes) -> bytes:
        """The general way: for words, for letters beyond ASCII, and to describe a bad letter."""
        alphabet = self.alphabet
        words = decode_name(text).split()
        tokens = words if alphabet.has_words else "".join(words)
        folded = tokens if alphabet.case_sensitive else map(str.lower, tokens)
        found = map(alphabet.codes.get, folded, itertools.repeat(-1))
        codes = np.fromiter(found, np.int32, len(tokens))
        if (codes < 0).any():
            index = int(np.argmax(codes < 0))
            token, known = tokens[index][:40], listing(alphabet.symbols, most=24)
            cause = f"{token!r} is not in the alphabet ({known}){_HINTS.get(token, '')}"
            raise BadLetterError(index, cause)
        return codes.astype(alphabet.dtype).tobytes()

    def array(self, letters: NDArray[Any]) -> bytes:
        size = len(self.alphabet.symbols)
        whole = letters.dtype.kind in "iu"
        if letters.size and not (whole and letters.min() >= 0 and letters.max() < size):
            good = np.isin(letters, np.arange(size))
            if not good.all():
                index = int(np.argmin(good))
                cause = (
                    f"{letters[index]} at index {index} is not a whole number from 0 to {size - 1}"
                )
                raise BadLetterError(index, cause)
        return letters.astype(self.alphabet.dtype).tobytes()
