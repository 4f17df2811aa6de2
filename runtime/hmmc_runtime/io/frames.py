"""Arrays and data frames as rows."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, indices, starts_of
from hmmc_runtime.basics.coded import Coded
from hmmc_runtime.errors import InputError, counted, listing
from hmmc_runtime.io.batches import Batch, TableLayout, Wanted
from hmmc_runtime.io.cells import number_in
from hmmc_runtime.io.rows import ROWS_AT_ONCE

_SHORT = 256  # cells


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
    is_flat = not is_frame(first) and hasattr(first, "__len__")
    is_flat = is_flat and all(map(_is_cell, itertools.islice(first, 1)))
    return is_flat and all(hasattr(row, "__len__") and len(row) == width for row in data)


def _is_cell(item: Any) -> bool:
    return item is None or np.isscalar(item) or item is np.ma.masked


def _holds_collections(array: Any) -> bool:
    is_ragged = getattr(array, "dtype", None) == np.dtype(object) and np.ndim(array) == 1
    return bool(is_ragged and len(array) and np.ndim(next(iter(array))))


def plain_column(cells: Any) -> Any:
    """As an array of numbers with NaN for the masked ones, or else of objects."""
    if isinstance(cells, list | tuple) and np.ma.MaskedArray in set(map(type, cells)):
        cells = np.ma.stack(cells)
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
        if (
            part := self._part(column)
        ).dtype.kind == "f":  # pandas widens integers with little cause
            values, codes = np.unique(part, return_inverse=True)
            return Coded([str(value).removesuffix(".0") for value in values], codes)
        changes = np.append(True, (part := part.astype(str))[1:] != part[:-1])[: len(part)]
        items, codes = np.unique(part[changes], return_inverse=True)
        return Coded([item.strip() for item in items.tolist()], codes[changes.cumsum() - 1])

    def numbers(self, column: int) -> Floats:
        if (part := self._part(column)).dtype.kind in "biuf":
            return np.asarray(part, dtype=float)
        texts = self.texts(column)
        if None in (found := [number_in(text) for text in texts.items]):
            place = self.place(int((texts.codes == (item := found.index(None))).argmax()))
            text, name = texts.items[item][:40], self._names[column]
            raise InputError(f"{place}: column {name!r}: {text!r} is not a number")
        return np.array(found, dtype=float)[texts.codes]


def _refuse_bins(wanted: Wanted, source: str) -> None:
    if wanted.bin:
        raise InputError(f"{source}: bin is for tracks and for ChromHMM's files")


def _with_index(frame: Any) -> Any:
    """pandas may keep the chromosome and position in its index."""
    levels = getattr(getattr(frame, "index", None), "names", ())
    named = [level for level in levels if level is not None and level not in frame.columns]
    return frame.reset_index(named) if named else frame


def read_frame(frame: Any, wanted: Wanted, source: str) -> Iterator[Batch]:
    _refuse_bins(wanted, source)
    frame = _with_index(frame)
    headers = headers_of(frame)
    layout = TableLayout(names := list(map(str, headers)), wanted, source)
    columns = {
        i: plain_column(frame[headers[i]]) for i in layout.text_columns | layout.number_columns
    }
    if len(shapes := {column.shape for column in columns.values()}) > 1 or len(min(shapes)) != 1:
        raise InputError(
            f"{source}: the columns must be flat and of one length, not {sorted(shapes)}"
        )
    for first in range(0, max(min(shapes)[0], 1), ROWS_AT_ONCE):
        yield layout.batch(_FrameCells(columns, names, first, source))


def is_short_array(item: Any, width: int) -> bool:
    if type(item) is not np.ndarray or item.dtype.kind not in "biuf" or item.size > _SHORT:
        return False
    return item.shape[1:] == (width,) or item.ndim == width == 1


def joined(arrays: list[Floats], names: list[str], first_record: int) -> Batch:
    """A record for each array."""
    offsets = starts_of(indices(list(map(len, arrays))))

    def place(row: int, column: int) -> str:
        own = offsets.searchsorted(row, side="right") - 1
        return f"record {first_record + own}, row {row - offsets[own]}: column {names[column]!r}"

    values = np.concatenate(arrays, axis=None).reshape(-1, len(names))
    return Batch(values, place, [(row, "") for row in offsets[:-1].tolist()])


def read_array(data: Any, wanted: Wanted, source: str) -> Iterator[Batch]:
    """A column of symbols has them as text, or their indices."""
    _refuse_bins(wanted, source)
    names = [column.name for column in wanted.columns]
    try:
        array = np.atleast_1d(plain_column(data))
    except ValueError:
        raise InputError(f"{source}: the rows are not all of one length") from None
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
