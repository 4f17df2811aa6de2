"""Text tables with a sequence in each row, and telling them from one sequence per line."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from hmmc_runtime.errors import InputError, counted, listing, warn
from hmmc_runtime.io.encoder import Encoder, allows_numbers
from hmmc_runtime.io.files import decode_name, split_lines
from hmmc_runtime.io.quoting import split_rows
from hmmc_runtime.io.sequence_columns import (
    SHORT_TITLE,
    Column,
    are_words,
    headed_sequences,
    is_spelled,
    is_upper,
    sequence_column,
    titled_as_names,
    titled_as_sequences,
)

_SAMPLED_LINES, _SAMPLED_BYTES = 100, 2000  # of a file, and of each cell
_MOST_TITLE_LINES = 10
_DELIMITERS = "\t,;| "
_ADD_HEADER = "add a header line that calls one column 'sequence'"

Rows = list[tuple[int, list[str]]]  # each with the number of its last line


class Table(NamedTuple):
    delimiter: str
    n_head_lines: int
    width: int
    sequences: int
    names: int | None


def find_table(first: bytes, file: str, encoder: Encoder) -> Table | None:
    """None if the lines of this first chunk are just sequences."""
    lines = [decode_name(line) for line in first.split(b"\n", _SAMPLED_LINES)[:_SAMPLED_LINES]]
    samples = {
        delimiter: _sample(lines, delimiter)
        for delimiter in _DELIMITERS
        if delimiter not in "".join(encoder.alphabet.codes)
        and (delimiter == "\t" or any(delimiter in line for line in lines))
    }
    # The widest first, since a cell may hold the other delimiters.
    by_width = sorted(samples, key=lambda each: (each == " ", _usual_width(samples[each]) == 1))
    for delimiter in by_width:
        if table := _with_header(samples[delimiter], delimiter, file, encoder):
            return table
    for delimiter in by_width:
        rows = [cells for _, cells in samples[delimiter] if not cells[0].startswith(("#", ";"))]
        if rows and min(map(len, rows)) > 1 and delimiter == " ":
            _check_for_names([cells[0] for cells in rows], rows, file, encoder)
        elif (width := _usual_width(samples[delimiter])) > 1 and delimiter != " " and rows:
            return _without_header(samples[delimiter], width, delimiter, file, encoder)
    return None


def table_rows(
    chunks: Iterator[bytes], table: Table, file: str, n_skipped: int
) -> Iterator[tuple[str, str]]:
    """Each row's name and sequence. The file has `n_skipped` lines before the chunks."""
    lines = itertools.islice(map(decode_name, split_lines(chunks)), table.n_head_lines, None)
    before = number = n_skipped + table.n_head_lines
    try:
        for line, cells in _rows(lines, table.delimiter):
            number = before + line
            if cells[0].startswith("#") and (len(cells) != table.width or not table.n_head_lines):
                continue
            if len(cells) <= table.sequences or any(cells[table.width :]):
                raise InputError(
                    f"{file}:{number}: this row has {counted(len(cells), 'column')}, "
                    f"but the table has {table.width}"
                )
            has_name = table.names is not None and table.names < len(cells)
            name = cells[table.names or 0].removeprefix(">") if has_name else ""
            if (text := cells[table.sequences]) in ("NA", "NaN", "NULL", "None"):
                warn(f"{file}:{number}: {text!r} is read as letters, but may mean a missing value")
            yield "".join(name.split(maxsplit=1)[:1]), text
    except csv.Error as error:
        raise InputError(f"{file}:{number + 1}: the quotes of this row do not match") from error


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Those that are not blank."""
    for number, row in split_rows(lines, delimiter):
        if any(cells := [cell.strip() for cell in row]):
            yield number, cells


def _sample(lines: list[str], delimiter: str) -> Rows:
    rows: Rows = []
    try:
        for number, cells in _rows(iter(lines), delimiter):
            rows.append((number, [_beginning(cell) for cell in cells[:_SAMPLED_BYTES]]))
    except csv.Error:  # the sample may end within quotes
        return rows
    return rows


def _beginning(cell: str) -> str:
    return cell if len(cell) <= _SAMPLED_BYTES else cell[:_SAMPLED_BYTES].rsplit(maxsplit=1)[0]


def _usual_width(rows: Rows) -> int:
    """That of most rows, or else 1."""
    widths = [len(cells) for _, cells in rows if not cells[0].startswith(("#", ";"))]
    usual = max(sorted(set(widths)), key=widths.count, default=1)
    return usual if 2 * widths.count(usual) >= len(widths) else 1


def _columns(rows: Rows, width: int) -> list[Column]:
    return [[cells[i] for _, cells in rows if len(cells) == width] for i in range(width)]


def _with_header(rows: Rows, delimiter: str, file: str, encoder: Encoder) -> Table | None:
    for at, (n_lines, headers) in enumerate(rows[:_MOST_TITLE_LINES]):
        body = rows[at + 1 :]
        width = _usual_width(body) if body else len(headers)
        if width == len(headers) + 1 > 2:  # R gives the row names no title
            headers = ["", *headers]
        columns = _columns(body, width)
        if delimiter == " " and _is_prose(headers, columns, encoder):
            break
        if width == len(headers) and _is_header(headers, columns, encoder):
            named = titled_as_names(headers)
            if len(found := headed_sequences(headers, columns, encoder)) != 1:
                raise InputError(
                    f"{file}: this seems to be a table with the columns {listing(headers)}: "
                    "call the one to be read 'sequence'"
                )
            others = [i for i in range(width) if i != found[0] and any(columns[i])]
            names = named or [i for i in others if headers[i]][: found[0] > 0] or others
            name = names[0] if names and (named or names[0] < found[0]) else None
            return Table(delimiter, n_lines, width, found[0], name)
        if any(map(encoder.spells, headers)) and not headers[0].startswith("#"):
            break  # that may be data, and so is no title above a header
    return None


def _is_prose(words: list[str], below: list[Column], encoder: Encoder) -> bool:
    """In an alphabet that spells them, 'name' and 'read' may be words like any other."""
    are_titles = len(titled_as_sequences(words)) and len(titled_as_names(words))
    is_spelled_alike = not any(map(is_upper, below)) or is_upper(words)
    is_text = len(words) > 2 and all(map(encoder.spells, itertools.chain(words, *below)))
    return is_text and is_spelled_alike and not are_titles


def _is_header(cells: list[str], below: list[Column], encoder: Encoder) -> bool:
    """A title such as 'seq' or 'Entry' might also be a record's name, or a peptide."""
    titled, named = titled_as_sequences(cells), titled_as_names(cells)
    if not cells[0] and below[0] and all(below[0]) and not any(map(encoder.spells, cells)):
        return True  # pandas and R give the row names an empty title
    if not (titled or (named and len(cells) > 1)):
        return False
    if encoder.alphabet.has_words and all(map(encoder.spells, cells)):
        return False
    if len(cells) == 1:
        is_plain = cells[0].lower().startswith("sequence") or not encoder.spells(cells[0])
        return is_plain or (is_upper(below[0]) and not cells[0].isupper())
    if titled and named:
        return True
    return not any(
        encoder.spells(cell)
        and (cell.isupper() == is_upper(column) or not column)
        and (is_spelled(column, encoder) or not column)
        and not (column and named and are_words(column, encoder))
        for i, (cell, column) in enumerate(zip(cells, below, strict=True))
        if i not in titled + named or SHORT_TITLE.fullmatch(cell)
    )


def _without_header(
    rows: Rows, width: int, delimiter: str, file: str, encoder: Encoder
) -> Table | None:
    rows = [row for row in rows if not row[1][0].startswith(("#", ";"))]
    columns = _columns(rows, width)
    filled = [column for column in columns if any(column)]
    texts = [column for column in filled if not _are_positions(column, encoder)]
    has_numbers_as_names = width == 2 and texts == columns[1:] and " " not in "".join(columns[1])
    if has_numbers_as_names and all(columns[0]) and is_spelled(columns[1], encoder):
        are_positions = delimiter == "\t" and _count_letters(*columns)
        return None if are_positions else Table(delimiter, 0, width, 1, 0)
    if _are_spaced_letters(texts, encoder) and (delimiter == "\t" or len(texts) > 1):
        return None
    if len(found := sequence_column(columns, encoder)) != 1:
        cause = (
            f"columns {' and '.join(str(i + 1) for i in found[:3])} could each hold the sequences: "
            f"{_ADD_HEADER}, or join them"
            if found
            else f"none holds sequences of {listing(encoder.alphabet.symbols, most=24)}"
        )
        raise InputError(f"{file}: this seems to be a table of {width} columns, but {cause}")
    title, *rest = columns[found[0]]
    if len(rest) > 1 and is_upper(rest) and title != title.upper():
        raise InputError(f"{file}: {title[:40]!r} seems to be a column's title: call it 'sequence'")
    name = 0 if found[0] else 1 if width == 2 and len(texts) == 2 else None
    return Table(delimiter, 0, width, found[0], name)


def _are_positions(column: Column, encoder: Encoder) -> bool:
    return allows_numbers(encoder.alphabet) and "".join(column).isdigit()


def _count_letters(numbers: Column, texts: Column) -> bool:
    """Whether each number says where its line begins, in one sequence."""
    if not all(map(str.isdecimal, numbers)):
        return False
    steps = [int(later) - int(number) for number, later in itertools.pairwise(numbers)]
    return bool(steps) and steps == [*map(len, texts[:-1])]


def _are_spaced_letters(columns: list[Column], encoder: Encoder) -> bool:
    """Whether the delimiters only part the symbols of a sequence, or blocks of one size."""
    if len(columns) < 2:
        return all(is_spelled(column, encoder) for column in columns)
    if encoder.alphabet.has_words:
        are_single = all(" " not in cell for column in columns for cell in column)
        return are_single or all(is_spelled(column, encoder) for column in columns)
    size = len(columns[0][0])
    rows = [list(filter(None, row)) for row in zip(*columns, strict=True)]
    are_even = all({*map(len, row[:-1])} <= {size} and len(row[-1]) <= size for row in rows if row)
    is_named = not is_spelled(columns[0], encoder) or is_upper(columns[1]) > is_upper(columns[0])
    return are_even and (len(columns) > 2 or not is_named)


def _check_for_names(firsts: Column, rows: list[list[str]], file: str, encoder: Encoder) -> None:
    """Spaces may part the letters of a sequence, so they make no table without a header."""
    rest = ["".join(cells[1:]) for cells in rows]
    if encoder.alphabet.has_words or any(map(str.isdigit, firsts)) or not is_spelled(rest, encoder):
        return
    message = f"{file}: each line seems to begin with a name, such as {firsts[0][:40]!r}"
    fix = "put a tab after it, or add the header line 'name sequence'"
    is_numbered = all(re.search(r"\d", first) for first in firsts)
    if not is_spelled(firsts, encoder) and (is_numbered or len(rows) > 1):
        raise InputError(f"{message}: {fix}")
    are_uneven = len({*map(len, firsts)}) > 1 or len(rows[0][1]) > len(firsts[0])
    are_two = all(len(cells) == 2 for cells in rows)
    if (is_upper(rest) and not is_upper(firsts)) or (are_two and are_uneven and len(rows) > 1):
        warn(f"{message}, which is read as letters. If it is a name, {fix}")
