"""Arrays and data frames as rows."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError, counted, listing
from hmmc_runtime.io.batches import Batch, TableLayout, Wanted
from hmmc_runtime.io.cells import number_in
from hmmc_runtime.io.interval_table import Coded
from hmmc_runtime.io.rows import ROWS_AT_ONCE


def is_frame(data: Any) -> bool:
    """pandas, Polars and Arrow; a dict of columns; or an array with named fields."""
    has_fields = bool(getattr(getattr(data, "dtype", None), "names", None))
    return hasattr(data, "columns") or isinstance(data, Mapping) or has_fields


def headers_of(frame: Any) -> list[Any]:
    for name in ("column_names", "columns"):
        if hasattr(frame, name):
            return list(getattr(frame, name))
    return list(frame if isinstance(frame, Mapping) else frame.dtype.names)


def is_array(data: Any, width: int) -> bool:
    """Whether it is one record, and not a collection of them."""
    if hasattr(data, "__array__"):
        return bool(np.ndim(data) in (1, 2) and not _holds_collections(data))
    if not isinstance(data, list | tuple | range) or not data:
        return False
    first: Any = data[0]
    if _is_cell(first):
        return True
    is_flat = not is_frame(first) and hasattr(first, "__len__") and all(map(_is_cell, first[:1]))
    return is_flat and all(hasattr(row, "__len__") and len(row) == width for row in data)


def _is_cell(item: Any) -> bool:
    return item is None or np.isscalar(item) or item is np.ma.masked


def _holds_collections(array: Any) -> bool:
    is_ragged = getattr(array, "dtype", None) == np.dtype(object) and np.ndim(array) == 1
    return bool(is_ragged and len(array) and np.ndim(next(iter(array))))


def plain_column(cells: Any) -> Any:
    """As an array of numbers with NaN for the masked ones, or else of objects."""
    array: Any = cells if isinstance(cells, np.ndarray) else np.asarray(cells)
    if not np.ma.isMaskedArray(array):
        return array
    return np.ma.filled(array.astype(float if array.dtype.kind in "biuf" else object), np.nan)


class _FrameCells:
    def __init__(
        self, columns: Mapping[int, Any], names: list[str], first: int, source: str
    ) -> None:
        self._columns, self._names, self._first, self._source = columns, names, first, source

    def place(self, row: int) -> str:
        return f"{self._source}, row {self._first + row}"

    def _part(self, column: int) -> Any:
        return self._columns[column][self._first :][:ROWS_AT_ONCE]

    def texts(self, column: int) -> Coded[str]:
        items, codes = np.unique(self._part(column).astype(str), return_inverse=True)
        return Coded(items.tolist(), codes)

    def numbers(self, column: int) -> Floats:
        if (part := self._part(column)).dtype.kind in "biuf":
            return np.asarray(part, dtype=float)
        texts = self.texts(column)
        if None in (found := [number_in(text.strip()) for text in texts.items]):
            place = self.place(int((texts.codes == (item := found.index(None))).argmax()))
            text, name = texts.items[item][:40], self._names[column]
            raise InputError(f"{place}: column {name!r}: {text!r} is not a number")
        return np.array(found, dtype=float)[texts.codes]


def read_frame(frame: Any, wanted: Wanted, source: str) -> Iterator[Batch]:
    headers = headers_of(frame)
    layout = TableLayout(names := list(map(str, headers)), wanted, source)
    columns = {
        i: plain_column(frame[headers[i]]) for i in layout.text_columns | layout.number_columns
    }
    if len(shapes := {column.shape for column in columns.values()}) > 1 or len(min(shapes)) != 1:
        raise InputError(
            f"{source}: the columns must be flat and of one length, not {sorted(shapes)}"
        )
    for first in range(0, min(shapes)[0], ROWS_AT_ONCE):
        yield layout.batch(_FrameCells(columns, names, first, source))


def read_array(data: Any, wanted: Wanted, source: str) -> Iterator[Batch]:
    """A column of symbols has them as text, or their indices."""
    names, array = [column.name for column in wanted.columns], plain_column(data)
    array = array[:, None] if array.ndim == 1 and (len(names) == 1 or not len(array)) else array
    if array.shape[1:] != (len(names),) and len(array):
        raise InputError(
            f"{source}: the array has shape {array.shape}, but must have a row for each position "
            f"and {counted(len(names), 'column')}: {listing(names)}"
        )
    if array.dtype.kind not in "biuf" and len(array):
        yield from read_frame(
            dict(zip(names, array.T, strict=True)), Wanted(wanted.columns), source
        )
        return
    for first in range(0, max(len(array), 1), ROWS_AT_ONCE):

        def place(row: int, column: int, first: int = first) -> str:
            return f"{source}, row {first + row}: column {names[column]!r}"

        values = np.array(array[first:][:ROWS_AT_ONCE], dtype=float).reshape(-1, len(names))
        yield Batch(values, place, list(itertools.repeat((0, ""), first == 0)))
