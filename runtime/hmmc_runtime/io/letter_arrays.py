"""One sequence as an array: of indices, symbols or one-hot rows, with some perhaps unknown."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.basics.arrays import Bools
from hmmc_runtime.io.encoder import BadLetterError, Encoder


def missing_in(sequence: Any) -> Bools:
    """What NumPy masks, or pandas, Polars or Arrow take for missing. A plain NaN is not."""
    for method in ("isna", "is_null"):
        if hasattr(type(sequence), method):
            return np.asarray(getattr(sequence, method)(), dtype=bool)
    return np.ma.getmaskarray(sequence)


def letter_array(sequence: Any) -> NDArray[Any]:
    """Masked if a letter is unknown. It has no dimensions if it is no sequence."""
    if type(sequence) is np.ndarray and sequence.dtype != object:
        return sequence
    if isinstance(sequence, list | tuple) and np.ma.core.MaskedConstant in map(type, sequence):
        sequence = [None if cell is np.ma.masked else cell for cell in sequence]
    try:
        letters = np.asarray(sequence)
        missing = missing_in(sequence if hasattr(sequence, "__array__") else letters)
        if letters.dtype == object and letters.ndim:
            missing = missing | np.reshape([cell is None for cell in letters.flat], letters.shape)
            known = np.array(letters[~missing].tolist())
            letters = np.zeros(letters.shape, known.dtype)
            letters[~missing] = known
    except (TypeError, ValueError):  # ragged
        return np.asarray(None)
    return np.ma.array(letters, mask=missing) if missing.any() else letters


def is_one_hot(rows: NDArray[Any]) -> bool:
    """A row of zeros is allowed: it is an unknown letter."""
    return not len(_bad_rows(np.ma.filled(rows, 0)))


def _bad_rows(rows: NDArray[Any]) -> NDArray[Any]:
    return np.flatnonzero(((rows != 0) & (rows != 1)).any(axis=1) | (rows.sum(axis=1) > 1))


def array_codes(letters: NDArray[Any], encoder: Encoder) -> bytes | None:
    """None if the array has the wrong shape or type."""
    alphabet = encoder.alphabet
    if letters.ndim == 2 and letters.shape[1] == 1:
        letters = letters[:, 0]
    if letters.shape[1:] == (len(alphabet.symbols),) and letters.dtype.kind in "iufb":
        rows = np.ma.filled(letters, 0)
        for row in _bad_rows(rows)[:1].tolist():
            raise BadLetterError(row, f"expected a one-hot row, not {rows[row].tolist()}")
        letters = np.ma.array(rows.argmax(axis=1), mask=~rows.any(axis=1))
    if letters.ndim != 1 or letters.dtype.kind not in "iufU":
        return None
    if not isinstance(letters, np.ma.MaskedArray):
        return _known_codes(letters, encoder)
    missing, is_text = np.ma.getmaskarray(letters), letters.dtype.kind == "U"
    filled = np.where(missing, alphabet.symbols[0] if is_text else 0, letters.data)
    codes = np.frombuffer(_known_codes(filled, encoder), alphabet.dtype).copy()
    if len(codes) != len(missing):
        raise BadLetterError(0, "beside unknown letters, each item must be one symbol")
    codes[missing] = alphabet.blank_codes[0]
    return codes.tobytes()


def _known_codes(letters: NDArray[Any], encoder: Encoder) -> bytes:
    if letters.dtype.kind != "U":
        return encoder.array(letters)
    text = " ".join(letters).encode(errors="replace")
    return encoder.text(text.rstrip().removesuffix(b"*") if encoder.star_closes else text)
