"""Rows on their way from any table into a data set."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.basics.coded import Coded
from hmmc_runtime.errors import InputError, UnknownSymbolError, listing, suggest, warn
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.blueprint import LETTER_COLUMN, Column

MISSING = ("", "NA", "NaN", "nan", ".", "N/A", "#N/A", "<NA>", "NULL", "null", "None")
# The headers of the columns that say where a row lies, in lower case.
ROLES = {
    "chrom": ("chrom", "chr", "chromosome", "record", "seqnames", "contig"),
    "start": ("start", "chromstart"),
    "end": ("end", "chromend"),
    "position": ("position", "pos"),
}
_TOTALS = ("Total", "TOTAL", "Grand Total")
FARTHEST = 10**15


@dataclass(frozen=True, slots=True)
class Wanted:
    """What a model reads, and the user's choices of how."""

    columns: tuple[Column, ...]
    alphabet: Alphabet | None = None
    headers: Mapping[str, str] = field(default_factory=dict)  # by the name of a column or role
    bin: int | None = None
    needs_order: bool = False  # then a position that steps back gets an error, and not a warning
    kinds: frozenset[str] = frozenset()  # of the values that its families take

    def __post_init__(self) -> None:
        for name in self.headers.keys() - {*self.names, *ROLES}:
            raise InputError(
                f"--column: the model has no column {name!r}: {suggest(name, self.names)}"
            )

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns] + [LETTER_COLUMN] * bool(self.alphabet)


class Batch(NamedTuple):
    values: Floats
    place: Callable[[int, int], str]  # of a row and column, for errors
    begins: Sequence[tuple[int, str]] = ()  # the rows with which records begin, and their names
    spans: Ints | None = None
    codes: Ints | None = None  # of the letters


class Cells(Protocol):
    """Some consecutive rows of a table, by the index of a header."""

    def numbers(self, column: int) -> Floats: ...

    def texts(self, column: int) -> Coded[str]: ...

    def place(self, row: int) -> str: ...


def find_header(headers: Sequence[str], *names: str) -> list[int]:
    """Those with the first name that any has: exactly, or else spelled more loosely."""
    tidy = [header.strip().lstrip("#").strip().strip("'") for header in headers]
    for name in names:
        for fold in (str, str.casefold, _loosely):
            if found := [i for i, header in enumerate(tidy) if fold(header) == fold(name)]:
                return found
    return []


def _loosely(name: str) -> str:
    """A column's name has no spaces, and R turns those of a header into dots."""
    return re.sub(r"[\s_.]+", "_", name.casefold().lstrip("#"))


class TableLayout:
    """Which header is what. It turns one table's cells into batches."""

    def __init__(self, headers: Sequence[str], wanted: Wanted, place: str) -> None:
        self._headers, self._wanted, self._place = headers, wanted, place
        self._read = [self._required(name) for name in wanted.names]
        roles = {role: self._role(role) for role in ROLES}
        self._chrom = roles["chrom"]
        has_ends = None not in (roles["start"], roles["end"]) and "position" not in wanted.headers
        places = [roles["start"], roles["end"]] if has_ends else [roles["position"]]
        self._places = [index for index in places if index is not None]
        # Bioconductor's ranges count from 1, and R saves them under these headers.
        self._first_base = int(has_ends and {"seqnames", "width"} <= set(headers))
        half = roles["end"] if roles["start"] is None else roles["start"]
        if not self._places and half is not None:
            warn(
                f"{place}: {headers[half]!r} alone gives no coordinates, so outputs count rows; "
                f"if it counts from 1, add --column position={headers[half]}"
            )
        self._seen: dict[str, None] = {}
        self._last_start, self._has_stepped_back = -1, False

    @property
    def text_columns(self) -> set[int]:
        symbols = (i for i, c in zip(self._read, self._wanted.columns, strict=False) if c.symbols)
        others = [self._chrom, *self._read[len(self._wanted.columns) :]]
        return {*symbols, *(index for index in others if index is not None)}

    @property
    def number_columns(self) -> set[int]:
        return {*self._read, *self._places} - self.text_columns

    @property
    def is_placed(self) -> bool:
        return self._chrom is not None or bool(self._places)

    def batch(self, cells: Cells) -> Batch:
        columns, alphabet = self._wanted.columns, self._wanted.alphabet

        def place(row: int, column: int) -> str:
            return self._cell(cells, row, self._read[column])

        parts = [
            self._coded(cells, index, column.symbols) if column.symbols else cells.numbers(index)
            for index, column in zip(self._read, columns, strict=False)
        ]
        values, codes = np.stack(parts, axis=1), None
        if alphabet:
            letters = self._coded(cells, self._read[-1], alphabet.spellings, alphabet)
            codes = indices(np.nan_to_num(letters, nan=alphabet.any_code))
        begins = self._begins(cells)
        return Batch(values, place, begins, self._spans(cells, begins), codes)

    def _cell(self, cells: Cells, row: int, index: int) -> str:
        return f"{cells.place(row)}: column {self._headers[index]!r}"

    def _single(self, found: list[int]) -> int | None:
        if len(found) > 1:
            name = self._headers[found[0]]
            raise InputError(f"{self._place}: {len(found)} columns are named {name!r}: rename some")
        return found[0] if found else None

    def _required(self, name: str) -> int:
        header = self._wanted.headers.get(name, name)
        if (index := self._single(find_header(self._headers, header))) is None:
            raise InputError(
                f"{self._place}: there is no column {header!r}, but only "
                f"{listing(self._headers, 16)}; --column {name}=HEADER chooses one"
            )
        return index

    def _role(self, role: str) -> int | None:
        if role in self._wanted.headers:
            return self._required(role)
        # A model's own column may be named pos or end, and mean something else.
        others = ["" if i in self._read else header for i, header in enumerate(self._headers)]
        return self._single(find_header(others, *ROLES[role]))

    def _coded(
        self, cells: Cells, index: int, symbols: Sequence[str], alphabet: Alphabet | None = None
    ) -> Floats:
        """A symbol comes before the same text as a mark of a missing value."""
        texts, exact = cells.texts(index), {symbol: i for i, symbol in enumerate(symbols)}
        folded = {symbol.casefold(): i for symbol, i in exact.items()}
        found = np.full(len(texts.items), np.nan)
        for item, text in enumerate(texts.items):
            code = exact.get(text, folded.get(text.casefold(), exact.get(text.removesuffix(".0"))))
            if (code := alphabet.codes.get(alphabet.fold(text)) if alphabet else code) is not None:
                found[item] = code
            elif text not in MISSING:
                place = self._cell(cells, int((texts.codes == item).argmax()), index)
                cause = f"{text[:40]!r} is not one of {listing(symbols, 24)}"
                error = UnknownSymbolError(f"{place}: {cause}")
                error.column, error.text = self._wanted.names[self._read.index(index)], text
                raise error
        return found[texts.codes]

    def _begins(self, cells: Cells) -> list[tuple[int, str]]:
        if self._chrom is None:
            is_first, self._seen = not self._seen, {"": None}
            return [(0, "")] * is_first
        names, begins, last = cells.texts(self._chrom), [], next(reversed(self._seen), None)
        rows = np.flatnonzero(np.diff(names.codes, prepend=-1))
        for row, code in zip(rows.tolist(), names.codes[rows].tolist(), strict=True):
            if (name := names.items[code]) == last:
                continue
            if cause := self._fault_of(name):
                raise InputError(f"{self._cell(cells, row, self._chrom)}: {cause}")
            self._seen[last := name] = None
            begins.append((row, "_".join(name.split())))
        return begins

    def _fault_of(self, record: str) -> str:
        if record in self._seen:
            return f"{record!r} comes back after other records: sort the rows by this column"
        if record in _TOTALS and self._seen:
            return f"{record!r} looks like a spreadsheet's row of sums: remove it, or rename it"
        return "the name is missing" if record in MISSING else ""

    def _spans(self, cells: Cells, begins: list[tuple[int, str]]) -> Ints | None:
        if not self._places:
            return None
        sides = [cells.numbers(index) for index in self._places]
        for index, side in zip(self._places, sides, strict=True):
            for row in np.flatnonzero(
                ~((np.floor(side) == side) & (side >= 0) & (side < FARTHEST))
            )[:1].tolist():
                text = "a missing value" if np.isnan(side[row]) else f"{side[row]:.15g}"
                raise InputError(f"{self._cell(cells, row, index)}: {text} is not a position")
        if len(sides) == 1:  # some files begin at 0, and that is taken for 1
            sides = [(sides[0] - 1).clip(0), sides[0].clip(1)]
        spans = indices(np.stack([(sides[0] - self._first_base).clip(0), sides[1]], axis=1))
        for row in np.flatnonzero(spans[:, 1] <= spans[:, 0])[:1]:
            header = self._headers[self._places[1]]
            raise InputError(
                f"{self._cell(cells, row, self._places[1])}: the end, {spans[row, 1]}, is not past "
                f"the start; if both count from 1, add --column position={header}"
            )
        steps_back = np.diff(spans[:, 0], prepend=self._last_start) < 0
        steps_back[[row for row, _ in begins if row < len(spans)]] = False
        if steps_back.any() and not (self._has_stepped_back or self._wanted.needs_order):
            self._has_stepped_back = True
            place = self._cell(cells, int(steps_back.argmax()), self._places[0])
            hint = "; --column chrom=HEADER would part them into records" * (self._chrom is None)
            warn(
                f"{place}: the position steps back, and the rows are read in the order given, "
                f"so a segment may not cover all of its rows{hint}"
            )
        self._last_start = spans[-1, 0] if len(spans) else self._last_start
        return spans
