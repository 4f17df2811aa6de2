"""Splitting lines into cells, of which some may be quoted."""

import csv
import itertools
import re
from collections.abc import Iterator

_LONGEST_CELL = (1 << 31) - 1
_CELL = re.compile(r'\t *(?:"((?:[^"]|"")*+)" *(?=\t|$)|([^\t]*))')
_ENDS_IN_QUOTES = re.compile(r'(?:^|\t) *"(?:[^"\t]|"")*+$')
_GOES_ON_IN_QUOTES = re.compile(r'(?:[^"\t]|"")*+(?:$|"(?:\t|$))')


def split_rows(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its last line. It may raise csv.Error."""
    if delimiter == "\t":
        return _split_at_tabs(lines)
    csv.field_size_limit(_LONGEST_CELL)
    if delimiter == " ":
        lines = map(str.strip, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    return ((reader.line_num, row) for row in reader)


def _split_at_tabs(lines: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
    """Most programs that write tabs quote nothing, and a read's qualities may begin with a quote.
    So one counts only around a whole cell, which cannot reach past a tab of a later line."""
    held: list[str] = []
    for number, (line, after) in enumerate(itertools.pairwise(itertools.chain(lines, "\t")), 1):
        if not held and '"' not in line:
            yield number, line.split("\t")
            continue
        held.append(line)
        is_open = '"' not in line or _ENDS_IN_QUOTES.search("".join(held))
        if not (is_open and _GOES_ON_IN_QUOTES.match(after)):
            cells, held = _CELL.findall("\t" + "".join(held)), []
            if any(plain[:1] == '"' and plain.count('"') % 2 for _, plain in cells[:-1]):
                raise csv.Error  # its cell may go on in the next line, tabs and all
            yield number, [quoted.replace('""', '"') or plain for quoted, plain in cells]
