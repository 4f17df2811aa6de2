"""The cells of some lines of delimited text, parsed by pyarrow."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, arrow_values, indices
from hmmc_runtime.errors import InputError, counted
from hmmc_runtime.io.batches import MISSING
from hmmc_runtime.io.files import decode_name
from hmmc_runtime.io.interval_table import Coded

_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|inf(inity)?)", re.I)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+")
_WORDS = {"true": 1.0, "false": 0.0} | dict.fromkeys(map(str.casefold, MISSING), np.nan)


def fields_of(line: str, delimiter: str) -> list[str]:
    """A space stands for any white space."""
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        fields = next(
            csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "), []
        )
    except csv.Error:
        fields = line.split(delimiter)
    return [field.strip() for field in fields]


def number_in(text: str, decimal_point: str = ".") -> float | None:
    text = text.replace("\N{MINUS SIGN}", "-").replace(decimal_point, ".")
    return float(text) if _NUMBER.fullmatch(text) else _WORDS.get(text.casefold())


@dataclass(slots=True)
class Dialect:
    file: str
    delimiter: str
    headers: Sequence[str]
    texts: Collection[int]
    numbers: Collection[int]
    decimal_point: str = "."  # becomes a comma once a number shows that


class TextCells:
    """Blank lines and comments are skipped; but in a table of one column, a blank is a value."""

    def __init__(self, text: bytes, first_line: int, dialect: Dialect, blanks: bool = True) -> None:
        self._dialect, self._first_line = dialect, first_line
        self._keeps_blanks = blanks and len(dialect.headers) == 1
        self._text = self._tidied(text if text.endswith(b"\n") else text + b"\n")
        self._table = self._parsed(dialect.numbers) or self._parsed(()) or self._refuse()

    def __len__(self) -> int:
        return int(self._table["n_rows"])

    def lines(self) -> Ints:
        """The line of each row."""
        ends = np.flatnonzero(np.frombuffer(self._text, np.uint8) == ord("\n"))
        is_row = (np.diff(ends, prepend=-1) > 1) | self._keeps_blanks
        return self._first_line + np.flatnonzero(is_row)

    def place(self, row: int) -> str:
        return f"{self._dialect.file}:{self.lines()[row]}"

    def texts(self, column: int) -> Coded[str]:
        coded = self._table[column].dictionary_encode()
        items = [decode_name(item).strip() for item in coded.dictionary.to_pylist()]
        return Coded(items, indices(arrow_values(coded.indices, np.int32)))

    def numbers(self, column: int) -> Floats:
        if str((cells := self._table[column]).type) == "double":
            values = np.array(arrow_values(cells, np.float64))
            if cells.null_count:
                bits = np.unpackbits(np.frombuffer(cells.buffers()[0], np.uint8), bitorder="little")
                values[bits[cells.offset :][: len(cells)] == 0] = np.nan
            return values
        texts, dialect = self.texts(column), self._dialect
        commas = [text for text in texts.items if "," in text and number_in(text, ",") is not None]
        if dialect.delimiter == ";" or not all(map(_GROUPED.fullmatch, commas)):
            dialect.decimal_point = "," if commas else dialect.decimal_point
        found = [number_in(text, dialect.decimal_point) for text in texts.items]
        if None in found:
            text = texts.items[item := found.index(None)]
            place = self.place(int((texts.codes == item).argmax()))
            hint = "; save it without thousands separators" if _GROUPED.fullmatch(text) else ""
            header = dialect.headers[column]
            raise InputError(f"{place}: column {header!r}: {text[:40]!r} is not a number{hint}")
        return np.array(found, dtype=float)[texts.codes]

    def _tidied(self, text: bytes) -> bytes:
        """Lines that hold nothing become empty, so that the others keep their numbers."""
        delimiter = self._dialect.delimiter.encode()
        if delimiter == b" ":
            text = re.sub(rb"(?m)^ | $", b"", re.sub(rb"[ \t]{2,}|\t", b" ", text))
        if self._keeps_blanks:
            return text
        for mark in (b"#", delimiter * 2, b" ", b"track ", b"browser "):
            if text.startswith(mark) or (mark[:1] in text and b"\n" + mark in text):
                idle = rb"(?m)^(?:#(?!N/A).*|(?:track|browser) [a-z].*|[ %s]{%d,}| +)$"
                spare = max(len(self._dialect.headers) - 1, 2) if self._dialect.texts else 10**6
                return re.sub(idle % (delimiter, spare), b"", text)
        return text

    def _parsed(self, as_numbers: Collection[int]) -> dict[Any, Any] | None:
        """By column; those not `as_numbers` are bytes. None if some line or number is odd."""
        import pyarrow
        from pyarrow import csv as reader

        dialect = self._dialect
        wanted = sorted({*dialect.texts, *dialect.numbers})
        kinds = {str(i): pyarrow.float64() if i in as_numbers else pyarrow.binary() for i in wanted}
        names = list(map(str, range(len(dialect.headers))))
        try:
            table = reader.read_csv(
                io.BytesIO(self._text),
                reader.ReadOptions(
                    use_threads=False, block_size=len(self._text) + 1, column_names=names
                ),
                reader.ParseOptions(
                    delimiter=dialect.delimiter, ignore_empty_lines=not self._keeps_blanks
                ),
                reader.ConvertOptions(
                    column_types=kinds,
                    include_columns=list(kinds),
                    null_values=MISSING,
                    decimal_point=dialect.decimal_point,
                ),
            )
        except pyarrow.ArrowInvalid:
            return None
        columns = {i: table[str(i)].combine_chunks() for i in wanted}
        return {**columns, "n_rows": table.num_rows}

    def _refuse(self) -> dict[Any, Any]:
        dialect, width = self._dialect, len(self._dialect.headers)
        for number, line in enumerate(decode_name(self._text).split("\n"), self._first_line):
            if line and (size := len(fields_of(line, dialect.delimiter))) != width:
                has_commas = dialect.delimiter == "," and size > width
                hint = "; if commas are decimal, part the columns by tabs" if has_commas else ""
                raise InputError(
                    f"{dialect.file}:{number}: the line has {counted(size, 'column')}, "
                    f"and the table {width}{hint}"
                )
        raise InputError(f"{dialect.file}:{self._first_line}: from here on, a quote is not closed")
