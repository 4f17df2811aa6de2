"""What some data seem to hold, before there is a model to read them."""

import os
import re
import string
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.errors import InputError
from hmmc_runtime.io import frames
from hmmc_runtime.io.batches import MISSING, ROLES, find_header
from hmmc_runtime.io.cells import fields_of, number_in
from hmmc_runtime.io.files import decode_name, display_name
from hmmc_runtime.io.sequence_columns import titled_as_sequences
from hmmc_runtime.io.sequences import read_records
from hmmc_runtime.io.tables import find_head, first_lines, opened
from hmmc_runtime.io.tracks import is_bigwig, is_text_track
from hmmc_runtime.structure.alphabet import Alphabet

LONE_COLUMN = "value"
_MOST_ROWS = 20_000
_COUNTERS = re.compile(r"|unnamed: \d+|x|v1|\.\.\.1|index|row|id|year|time|bin|window", re.I)
_ANY_LETTERS = Alphabet(tuple(string.ascii_uppercase + string.digits + "*-."))
_LONGEST_CALL, _LEAST_REPEATS = 4, 8
_LONGEST_NUMBER = 12  # more digits on a line are letters, such as rolls of a die


class Header(NamedTuple):
    name: str
    texts: list[str]  # of its first cells
    is_place: bool  # whether it says where a row lies, or only counts the rows

    @property
    def is_numeric(self) -> bool:
        return all(number_in(text, ",") is not None for text in set(self.texts)) and bool(
            self.symbols
        )

    @property
    def symbols(self) -> list[str]:
        return sorted(set(self.texts).difference(MISSING))


def survey(item: Any, names: list[str]) -> list[Header] | None:
    """The columns of a file, frame or array; None for letters. `names` help to find a header."""
    if isinstance(item, os.PathLike):
        return _survey_file(Path(item), names)
    if isinstance(item, str | bytes) or hasattr(item, "seq") or hasattr(item, "__bytes__"):
        return None
    if frames.is_frame(item):
        return _headers({str(name): _texts(item[name]) for name in frames.headers_of(item)})
    try:
        columns = np.ma.asarray(item).reshape(len(item), -1).T
    except (TypeError, ValueError):
        raise InputError(
            f"expected sequences, arrays or tables, not this {type(item).__name__}"
        ) from None
    if names and len(names) != len(columns):
        raise InputError(f"the array has {len(columns)} columns, and there are {len(names)} names")
    names = names or ([LONE_COLUMN] if len(columns) == 1 else [str(i) for i in range(len(columns))])
    return [
        Header(name, _texts(column), False) for name, column in zip(names, columns, strict=True)
    ]


def _texts(cells: Any) -> list[str]:
    texts: list[str] = frames.plain_column(cells)[:_MOST_ROWS].astype(str).tolist()
    return texts


def _headers(columns: dict[str, list[str]]) -> list[Header]:
    roles = [name for each in ROLES.values() for name in each]
    roles += ["width", "strand"] * ("seqnames" in columns)  # of Bioconductor's ranges

    def is_place(name: str, texts: list[str]) -> bool:
        numbers = np.array([number_in(text) for text in texts], dtype=float)
        counts_rows = _COUNTERS.fullmatch(name) and (np.diff(numbers) == 1).all()
        return bool(not name or counts_rows or find_header([name], *roles))

    return [Header(name, texts, is_place(name, texts)) for name, texts in columns.items()]


def _survey_file(path: Path, names: list[str]) -> list[Header] | None:
    if str(path) == "-" or path.is_fifo():
        raise InputError(f"{display_name(path)}: guessing reads the data twice, so give a file")
    first = b"" if is_bigwig(path) else opened(path)[0]
    lone = [Header(names[0] if names else LONE_COLUMN, ["0"], False)]
    if is_bigwig(path) or is_text_track(first):
        return lone
    lines = first_lines(first)
    cells = [line.strip() for line in lines if line.strip()]
    if not cells or cells[0][0] in ">@;":
        return None
    if all(cell.isalpha() for cell in cells) and not _is_one_column(cells, names):
        return None
    if all(cell.isdigit() for cell in cells) and max(map(len, cells)) > _LONGEST_NUMBER:
        return None
    if (head := find_head(lines, names)) is None:
        if len(cells[0].split()) > 1:
            raise InputError(f"{display_name(path)}:1: the table needs a header")
        return lone
    body = decode_name(first).split("\n")[head.n_lines :][:_MOST_ROWS]
    rows = [
        row for line in body if len(row := fields_of(line, head.delimiter)) == len(head.headers)
    ]
    names = [header.lstrip("#").strip() for header in head.headers]
    return _headers({name: [row[i] for row in rows] for i, name in enumerate(names)})


def _is_one_column(words: list[str], names: list[str]) -> bool:
    """Whether lines of letters are a header above truth values, or above calls such as AB."""
    title, *cells = words
    if names or not cells:
        return bool(find_header([title], *names))
    repeat = len(cells) >= _LEAST_REPEATS * len(set(cells))
    are_calls = repeat and all(cell.isupper() and len(cell) <= _LONGEST_CALL for cell in cells)
    is_title = not (title.isupper() or titled_as_sequences([title]))
    return (are_calls and is_title) or None not in map(number_in, cells)


def count_letters(items: Iterable[Any]) -> Counter[str]:
    """In upper case, without white space."""
    counts = np.zeros(256, np.int64)
    for item in items:
        item = getattr(item, "seq", item)
        if isinstance(item, os.PathLike):
            events = read_records(Path(item), _ANY_LETTERS, in_bulk=False)
            texts = (event for event in events if isinstance(event, bytes))
        else:
            texts = (each for each in [item.encode() if isinstance(item, str) else bytes(item)])
        for text in texts:
            counts += np.bincount(np.frombuffer(text.upper(), np.uint8), minlength=256)
    return Counter({chr(byte): int(counts[byte]) for byte in range(33, 127) if counts[byte]})
