"""The cells of some lines of delimited text, parsed by pyarrow."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, arrow_values, indices
from hmmc_runtime.basics.coded import Coded
from hmmc_runtime.errors import InputError, counted, warn
from hmmc_runtime.io.batches import MISSING
from hmmc_runtime.io.files import decode_name

_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|inf(inity)?)", re.I)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+")
_COMMENT = rb"#(?!N/A|NAME\?|[A-Z/0]+!).*"  # and not a spreadsheet's #N/A or #DIV/0!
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
    is_placed: bool = False  # whether each row says where it lies, so that an empty one is none
    decimal_point: str = "."  # becomes a comma once a number shows that
    has_warned_of_comments: bool = False


class TextCells:
    """Blank lines and comments are skipped; but in a table of one column, a blank is a value."""

    def __init__(self, text: bytes, first_line: int, dialect: Dialect, blanks: bool = True) -> None:
        self._dialect, self._first_line = dialect, first_line
        self._keeps_blanks = blanks and len(dialect.headers) == 1
        self._comments: list[int] = []  # among lines whose blanks are kept
        self._text = self._tidied(text if text.endswith(b"\n") else text + b"\n")
        self._table = self._parsed(dialect.numbers) or self._parsed(()) or self._refuse()
        if b'"' in text and len(self) != len(self.lines()):  # an open quote swallows rows
            self._refuse()
        if dialect.decimal_point == "." and any(map(self._has_decimal_commas, dialect.numbers)):
            dialect.decimal_point = ","

    def __len__(self) -> int:
        return int(self._table["n_rows"])

    def lines(self) -> Ints:
        """The line of each row."""
        ends = np.flatnonzero(np.frombuffer(self._text, np.uint8) == ord("\n"))
        is_row = (np.diff(ends, prepend=-1) > 1) | self._keeps_blanks
        lines = np.delete(np.arange(len(is_row) + len(self._comments)), self._comments)
        return self._first_line + lines[is_row]

    def place(self, row: int) -> str:
        return f"{self._dialect.file}:{self.lines()[row]}"

    def texts(self, column: int) -> Coded[str]:
        coded = self._table[column].dictionary_encode()
        items = [decode_name(item).strip() for item in coded.dictionary.to_pylist()]
        return Coded(items, indices(arrow_values(coded.indices, np.int32)))

    def numbers(self, column: int) -> Floats:
        if str((cells := self._table[column]).type) != "double":
            if not (table := self._parsed([column])):
                return self._spelled_numbers(column)
            cells = table[column]
        values = np.array(arrow_values(cells, np.float64))
        if cells.null_count:
            bits = np.unpackbits(np.frombuffer(cells.buffers()[0], np.uint8), bitorder="little")
            values[bits[cells.offset :][: len(cells)] == 0] = np.nan
        return values

    def _has_decimal_commas(self, column: int) -> bool:
        """Alone, 1,234 shows that only in a table with semicolons."""
        if str(self._table[column].type) == "double":
            return False
        texts = self.texts(column).items
        commas = (text for text in texts if "," in text and number_in(text, ",") is not None)
        return any(self._dialect.delimiter == ";" or not _GROUPED.fullmatch(t) for t in commas)

    def _spelled_numbers(self, column: int) -> Floats:
        """Those that pyarrow does not know, such as TRUE."""
        texts, dialect = self.texts(column), self._dialect
        found = [self._number(text) for text in texts.items]
        if None in found:
            text = texts.items[item := found.index(None)]
            place = self.place(int((texts.codes == item).argmax()))
            cause = "is not a number"
            if dialect.decimal_point == "," and number_in(text) is not None:
                cause = "has a point, but other numbers have a decimal comma: write all alike"
            elif _GROUPED.fullmatch(text):
                cause += "; save it with a decimal point, and without thousands separators"
            raise InputError(f"{place}: column {dialect.headers[column]!r}: {text[:40]!r} {cause}")
        return np.array(found, dtype=float)[texts.codes]

    def _number(self, text: str) -> float | None:
        """Beside decimal commas, the point of 1.234 may part thousands."""
        point = self._dialect.decimal_point
        return None if point == "," and "." in text and text != "." else number_in(text, point)

    def _tidied(self, text: bytes) -> bytes:
        """Lines that hold nothing become empty, so that the others keep their numbers."""
        delimiter = self._dialect.delimiter.encode()
        if delimiter == b" ":
            text = text.replace(b"\t", b" ")
            while b"  " in text:
                text = text.replace(b"  ", b" ")
            text = text.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
        if self._keeps_blanks:
            return self._without_comments(text) if self._dialect.numbers and b"#" in text else text
        blanks = b" " + delimiter * self._dialect.is_placed
        for mark in (b"#", b" ", blanks[-1:], b"track ", b"browser "):
            if text.startswith(mark) or (mark[:1] in text and b"\n" + mark in text):
                self._warn_of_rows_in_comments(text)
                idle = rb"(?m)^(?:%s|(?:track|browser) [a-z].*|[%s]+)$" % (_COMMENT, blanks)
                return re.sub(idle, b"", text)
        return text

    def _without_comments(self, text: bytes) -> bytes:
        comment = re.compile(rb"(?m)^#+ .*\n")  # without the space, it may be a cell such as #NV
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
        if not (rest := comment.sub(b"", text)):  # pyarrow needs a line
            self._keeps_blanks = False
            return b"\n"
        self._comments = ends.searchsorted([m.start() for m in comment.finditer(text)]).tolist()
        return rest

    def _warn_of_rows_in_comments(self, text: bytes) -> None:
        """A first column that is not read may well hold names such as #1."""
        dialect = self._dialect
        if dialect.has_warned_of_comments or 0 in (*dialect.texts, *dialect.numbers):
            return
        for comment in re.finditer(rb"(?m)^(?!# )" + _COMMENT, text):
            cells = fields_of(decode_name(comment[0]), dialect.delimiter)
            if len(cells) == len(dialect.headers) and all(
                number_in(cells[column], ",") is not None for column in dialect.numbers
            ):
                dialect.has_warned_of_comments = True
                line = self._first_line + text.count(b"\n", 0, comment.start())
                warn(
                    f"{dialect.file}:{line}: lines that begin with # are left out as comments. "
                    f"If this one is a row, put {cells[0][:40]!r} and its like in quotes"
                )
                return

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
            if line.count('"') % 2 and re.search(f'(^|{dialect.delimiter})"', line):
                raise InputError(
                    f"{dialect.file}:{number}: a quote is not closed on this line: "
                    "close it, or take the line break out of the cell"
                )
            if line and (size := len(fields_of(line, dialect.delimiter))) != width:
                has_commas = dialect.delimiter == "," and size > width
                hint = "; if commas are decimal, part the columns by tabs" if has_commas else ""
                raise InputError(
                    f"{dialect.file}:{number}: the line has {counted(size, 'column')}, "
                    f"and the table {width}{hint}"
                )
        raise InputError(f"{dialect.file}:{self._first_line}: from here on, a quote is not closed")
