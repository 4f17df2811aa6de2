"""From text and arrays to codes."""

import itertools
import string
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.errors import listing
from hmmc_runtime.sequences.alphabet import Alphabet

_UNKNOWN = 255


class BadLetterError(ValueError):
    """Raised without a place; the caller knows the file and the record."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


class Encoder:
    """Encodes UTF-8 text. White space is skipped, and so are the `ignored` characters."""

    def __init__(self, alphabet: Alphabet, ignored: str = "") -> None:
        self.alphabet = alphabet
        self._skipped = (string.whitespace + ignored).encode()
        self._table: bytes | None = None
        if not alphabet.has_words and all(symbol.isascii() for symbol in alphabet.codes):
            self._table = bytes(
                alphabet.codes.get(alphabet.fold(chr(byte)), _UNKNOWN) if byte < 128 else _UNKNOWN
                for byte in range(256)
            )

    def text(self, text: bytes) -> bytes:
        if self._table:
            codes = text.translate(self._table, self._skipped)
            if _UNKNOWN not in codes:
                return codes
        return self._tokens(text)

    def _tokens(self, text: bytes) -> bytes:
        """The general way: for words, for letters beyond ASCII, and to describe a bad letter."""
        alphabet = self.alphabet
        if not alphabet.has_words:
            text = text.translate(None, self._skipped)
        words = text.decode(errors="replace").split()
        tokens = words if alphabet.has_words else "".join(words)
        folded = tokens if alphabet.case_sensitive else map(str.lower, tokens)
        found = map(alphabet.codes.get, folded, itertools.repeat(-1))
        codes = np.fromiter(found, np.int32, len(tokens))
        if (codes < 0).any():
            index = int(np.argmax(codes < 0))
            known = listing(alphabet.symbols, most=24)
            raise BadLetterError(index, f"{tokens[index][:40]!r} is not in the alphabet ({known})")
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
