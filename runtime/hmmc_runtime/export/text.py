"""Making much text at once."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.basics.arrays import Floats, Ints, distinct
from hmmc_runtime.io.dataset import Dataset

Texts = NDArray[np.object_]

ROWS_AT_ONCE = 1 << 14
_WIDEST_PADDED = 16  # bytes
_PADDING = b"\xff"  # UTF-8 has no such byte


def texts_of(texts: Iterable[str]) -> Texts:
    return np.fromiter(texts, object)


def escaped(text: str, special: str) -> str:
    """Control characters and those that match `special`, percent-encoded."""
    return re.sub(rf"{special}|[\x00-\x1f\x7f]", lambda match: quote(match[0], safe=""), text)


def names_of(data: Dataset, records: Ints, sequences: int = 1) -> list[str]:
    """For records that lie near each other. With more `sequences`, the name of each one's pair."""
    if not len(records):
        return []
    first = int(records.min())
    names = texts_of(data.names[first : int(records.max()) + sequences])
    found = names[records - first]
    for sequence in range(1, sequences):
        found = found + "&" + names[records - first + sequence]
    listed: list[str] = found.tolist()
    return listed


def write_rows(stream: TextIO, pattern: str, *columns: NDArray[Any] | list[str]) -> None:
    """One format operation for many rows."""
    for at in range(0, len(columns[0]), ROWS_AT_ONCE):
        parts = [column[at : at + ROWS_AT_ONCE] for column in columns]
        values = in_turn(*(own if isinstance(own, list) else own.tolist() for own in parts))
        stream.write(f"{pattern}\n" * len(parts[0]) % tuple(values))


def in_turn(*columns: Sequence[Any]) -> list[Any]:
    """The first of each column, then the second of each, and so on."""
    items = [None] * sum(map(len, columns))
    for place, column in enumerate(columns):
        items[place :: len(columns)] = column
    return items


def formatted(pattern: str, numbers: Ints) -> list[str]:
    """For numbers of which few are distinct."""
    kinds = distinct(numbers)
    texts = texts_of(pattern % kind for kind in kinds.tolist())
    listed: list[str] = texts[kinds.searchsorted(numbers)].tolist()
    return listed


def many_reprs(values: Floats) -> list[str]:
    """The `repr` of each. Arrow finds the same digits much faster, but is slow to load."""
    import pyarrow as pa
    from pyarrow import csv

    buffer = pa.py_buffer(np.ascontiguousarray(values))
    column = pa.Array.from_buffers(pa.float64(), len(values), [None, buffer])
    options = csv.WriteOptions(include_header=False, batch_size=len(values))
    csv.write_csv(pa.Table.from_arrays([column], [""]), written := io.BytesIO(), options)
    texts = written.getvalue().decode().split("\n")[:-1]
    # It has its own way with exponents and whole numbers.
    is_plain = (abs(values) >= 1e-4) & (abs(values) < 1e9) & (values != np.rint(values))
    for place in np.flatnonzero(~is_plain).tolist():
        texts[place] = repr(float(values[place]))
    return texts


class Speller:
    """Joins the texts that many codes stand for."""

    def __init__(self, texts: Sequence[str]) -> None:
        encoded = [text.encode() for text in texts]
        width = 1 << (max(map(len, encoded)) - 1).bit_length()  # NumPy copies these sizes fastest
        self._table: NDArray[Any] = texts_of(texts)
        if width <= _WIDEST_PADDED:
            padded = b"".join(text.ljust(width, _PADDING) for text in encoded)
            self._table = np.frombuffer(padded, f"V{width}")

    def __call__(self, codes: Ints) -> str:
        found = self._table.take(codes)
        if found.dtype == object:
            return "".join(found.tolist())
        return found.tobytes().translate(None, _PADDING).decode()
