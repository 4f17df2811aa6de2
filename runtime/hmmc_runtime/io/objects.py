"""Python's collections, data frames and matrices, taken apart into sequences."""

import array
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.io.encoder import Encoder
from hmmc_runtime.io.frames import headers_of, is_frame
from hmmc_runtime.io.letter_arrays import is_one_hot, letter_array, missing_in
from hmmc_runtime.io.sequence_columns import headed_sequences, titled_as_names

_SAMPLED_ROWS = 100
_ONE_HOT_BITS = 20  # of surprise, were the rows records of random letters


class Named(NamedTuple):
    """A sequence from a table, with the fields of a Biopython record."""

    id: str
    seq: Any


class Matrix(NamedTuple):
    """A record in each row."""

    rows: NDArray[Any]


def is_text(data: Any) -> bool:
    """Biopython's Seq counts as text: it converts to bytes."""
    return isinstance(data, str | bytes | bytearray) or hasattr(type(data), "__bytes__")


def is_record(data: Any) -> bool:
    """Biopython's, or a table's row with the same fields. A frame has them too, as columns."""
    if not hasattr(data, "__array__"):
        return hasattr(data, "seq")
    return hasattr(data, "id") and is_text(getattr(data, "seq", None))


def is_table(data: Any) -> bool:
    return is_frame(data) and not (isinstance(data, Mapping) or is_record(data))


def items_of(data: Any, sequences: int, encoder: Encoder) -> Iterable[Any]:
    """The paths and sequences in the data, with pairs taken apart."""
    if isinstance(data, Mapping):  # its keys might pass for letters
        raise InputError(f"expected sequences, not this {type(data).__name__}: pass its .values()")
    if is_record(data):
        return [data]
    if is_frame(data):
        return frame_items(data, sequences, encoder)
    if hasattr(data, "toarray"):  # a sparse matrix, as scikit-learn's encoder gives
        data = data.toarray()
    if isinstance(data, os.PathLike) or _is_sequence(data):
        return [data]
    size = len(encoder.alphabet.symbols)
    if (matrix := _as_matrix(data, size)) is not None:
        are_apart = isinstance(data, list | tuple) and isinstance(data[0], np.ndarray)
        return [matrix if _holds_one_hot_rows(matrix, size, are_apart) else Matrix(matrix)]
    items = _cells(data) if hasattr(data, "__array__") else data
    return _unpaired(items, sequences) if sequences > 1 else _with_names(items, encoder)


def _is_sequence(data: Any) -> bool:
    if hasattr(data, "__array__") and not is_text(data):
        letters = np.asarray(data)
        is_numeric = letters.dtype.kind in "iufb"
        if letters.dtype == object and letters.ndim == 1:
            return _begins_with_number(_cells(data))
        return letters.ndim == 0 or (is_numeric and letters.shape[1:] in ((), (1,)))
    if isinstance(data, list | tuple | range | array.array | memoryview):
        return _begins_with_number(data)
    return is_text(data) or is_record(data) or not isinstance(data, Iterable)


def _begins_with_number(cells: Iterable[Any]) -> bool:
    known = (cell for cell in cells if not _is_missing(cell))
    return isinstance(next(known, None), int | float | np.number)


def _is_missing(cell: Any) -> bool:
    # NumPy takes long to load `ma`, and lists of paths never need it.
    return cell is None or (isinstance(cell, np.ndarray) and cell is np.ma.masked)


def _cells(column: Any) -> Any:
    """Those of an array or Series as Python's objects, with None for the missing ones."""
    if hasattr(column, "to_pylist"):
        return column.to_pylist()
    if np.ndim(column) != 1:
        return column
    cells = np.array(column, dtype=object)
    cells[missing_in(column)] = None
    return cells.tolist()


def how_many(sequences: int, phrase: str) -> str:
    word = {2: "two", 3: "three", 4: "four"}[sequences]
    return f"{'a pair-HMM' if sequences == 2 else 'the model'} {phrase.format(word)} at a time"


def _unpaired(items: Iterable[Any], sequences: int) -> Iterator[Any]:
    for item in items:
        if isinstance(item, tuple | list) and not _is_sequence(item):
            if len(item) != sequences:
                raise InputError(f"{how_many(sequences, 'reads {} sequences')}, not {len(item)}")
            yield from item
        else:
            yield item


def _with_names(items: Iterable[Any], encoder: Encoder) -> Iterator[Any]:
    """Two texts that are not both symbols are a name and a sequence, as in a dict's items. But if
    the first could be letters, they may also be parts of one sequence, such as codons."""
    doubts: set[bool] = set()
    for item in items:
        if type(item) is str or not _is_name_and_text(item, encoder):
            yield item
            continue
        first, text = item
        is_doubtful = encoder.spells(first)
        is_name = not is_doubtful or (type(item) is tuple and len(first) != len(text))
        if is_doubtful and is_name not in doubts:
            doubts.add(is_name)
            warn(
                f"{first[:40]!r} is read as the name of the sequence beside it, and not as letters"
                if is_name
                else f"{str(first)[:40]!r} is joined to the text beside it: if it is a name, pass "
                "just the sequences, or a data frame"
            )
        yield Named("".join(first.split(maxsplit=1)[:1]), text) if is_name else item


def _is_name_and_text(item: Any, encoder: Encoder) -> bool:
    is_row = type(item) in (tuple, list) or (type(item) is np.ndarray and item.ndim == 1)
    if not (is_row and len(item) == 2 and isinstance(item[0], str) and is_text(item[1])):
        return False
    alphabet = encoder.alphabet
    return not all(alphabet.fold(str(text)) in alphabet.codes for text in item)


def _as_matrix(data: Any, size: int) -> NDArray[Any] | None:
    """Lists count only if they might be one-hot rows."""
    if isinstance(data, list | tuple):
        if not (data and all(_is_row_of_numbers(row, size) for row in data)):
            return None
    elif not isinstance(data, np.ndarray):
        return None
    matrix = data if np.ma.isMaskedArray(data) else np.asarray(data)
    return matrix if matrix.ndim == 2 and matrix.dtype.kind in "iufb" else None


def _is_row_of_numbers(row: Any, size: int) -> bool:
    if type(row) is np.ndarray:
        return row.shape == (size,) and row.dtype.kind in "iufb"
    is_row = isinstance(row, list | tuple) and len(row) == size
    return is_row and all(isinstance(cell, int | float | np.number) for cell in row)


def _holds_one_hot_rows(matrix: NDArray[Any], size: int, are_apart: bool) -> bool:
    """Such rows are also short records of the first two letters, so a few do not decide it. Nor
    do any that came as separate arrays, which is how records usually come."""
    if matrix.dtype == bool:
        return True
    if matrix.shape[1] != size or size < 2 or len(matrix) < 2:
        return False
    totals = np.ma.filled(matrix, 0).sum(axis=1)
    is_many = len(matrix) > 2 * size
    if totals.mean() > 0.5 and (size > 2 or totals.all()) and is_one_hot(matrix):
        surprise = totals.sum() * (size - 1) * math.log2(size)
        if is_many and surprise >= _ONE_HOT_BITS and not are_apart:
            return True
        warn(
            f"the {len(matrix)} rows of this matrix are read as records, but look one-hot: "
            "for one record, pass np.argmax(matrix, axis=1)"
        )
    elif len(matrix) >= _ONE_HOT_BITS and is_many and _look_like_counts(matrix, totals):
        warn(
            f"the rows of this matrix are read as records, but each sums to {totals[0]:g}, "
            "like counts of the letters. hmmc reads one letter at each position"
        )
    return False


def _look_like_counts(matrix: NDArray[Any], totals: NDArray[Any]) -> bool:
    return bool(totals.min() == totals.max() > 0 and (matrix != matrix[0]).any())


def frame_items(frame: Any, sequences: int, encoder: Encoder) -> Iterable[Any]:
    """A sequence for each row; or just one, if the rows are indices or one-hot."""
    headers = headers_of(frame)
    titles, alphabet = list(map(str, headers)), encoder.alphabet
    if len(set(titles)) < len(titles):
        raise InputError(f"the table's columns {listing(titles)} must differ in their names")
    columns = [frame[header] for header in headers]
    if len(columns) == 1 and _is_sequence(columns[0]):
        return columns
    codes = [alphabet.codes.get(alphabet.fold(title), -1) for title in titles]
    if sorted(codes) == list(range(len(alphabet.symbols))) and all(map(_is_sequence, columns)):
        ordered = [letter_array(columns[i]) for i in np.argsort(codes)]
        if is_one_hot(matrix := np.ma.stack(ordered, axis=1)):
            return [matrix]
    found = _sequence_columns(titles, columns, sequences, encoder)
    named = titled_as_names(titles)
    index = getattr(frame, "index", None)
    if named := [i for i in named if i not in found]:
        names = _cells(columns[named[0]])
    elif index is not None and not _is_sequence(index):
        names = _cells(index)
    elif min(found) > 0 and all(isinstance(cell, str) for cell in _cells(columns[0][:1])):
        names = _cells(columns[0])
    else:
        names = [None] * len(columns[0])
    rows = zip(names, *(_cells(columns[i]) for i in found), strict=True)
    return (Named("" if name is None else str(name), cell) for name, *row in rows for cell in row)


def _sequence_columns(
    titles: list[str], columns: list[Any], sequences: int, encoder: Encoder
) -> list[int]:
    """One, or one for each sequence of the model."""
    samples = [
        [cell for cell in _cells(column[:_SAMPLED_ROWS]) if isinstance(cell, str)]
        for column in columns
    ]
    found = [0] if len(columns) == 1 else headed_sequences(titles, samples, encoder, sequences)
    if len(found) not in (1, sequences):
        raise InputError(
            f"expected sequences, but cannot tell which of the columns {listing(titles)} has them: "
            "pass that column, or .to_numpy() if each row is a record of indices"
        )
    return found
