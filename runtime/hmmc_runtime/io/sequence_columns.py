"""Which column of a table holds the sequences, and which their names."""

import re
from collections.abc import Sequence
from statistics import fmean

from hmmc_runtime.io.encoder import Encoder

Column = Sequence[str]  # its first cells

_SEQUENCES = (
    re.compile(r"seq(uence)?s?", re.I),
    re.compile(r"(.*[ _.])?(seq(uence)?|peptide)s?", re.I),
)
_NAMES = (
    re.compile(r"name|id|entry|accession|identifier|header|record", re.I),
    re.compile(
        r"(seq(uence)?|read|record|gene|protein|sample|entry)[ _.]?(id|name)?|.*[ _.]id", re.I
    ),
)
_SHORTEST_OBVIOUS = 20  # letters; few names are as long


def _titled(headers: Sequence[str], patterns: Sequence[re.Pattern[str]]) -> list[int]:
    """The columns that match the first pattern that any does."""
    titles = [header.lstrip("#").strip() for header in headers]
    matches = ([i for i, text in enumerate(titles) if each.fullmatch(text)] for each in patterns)
    return next(filter(None, matches), [])


def titled_as_sequences(headers: Sequence[str]) -> list[int]:
    return _titled(headers, _SEQUENCES)


def titled_as_names(headers: Sequence[str]) -> list[int]:
    titled = titled_as_sequences(headers)
    return _titled(["" if i in titled else text for i, text in enumerate(headers)], _NAMES)


def is_spelled(column: Column, encoder: Encoder) -> bool:
    """Mostly, that is: a bad letter should get its own error."""
    cells = list(filter(None, column))
    return 2 * sum(map(encoder.spells, cells)) > len(cells)


def is_upper(column: Column) -> bool:
    return "".join(column).isupper()


def sequence_column(columns: Sequence[Column], encoder: Encoder) -> list[int]:
    """Those that may hold the sequences, by their content alone. It is clear if there is one."""
    spelled = [i for i, column in enumerate(columns) if is_spelled(column, encoder)]
    if len(spelled) < 2:
        return spelled
    # Most words spell a protein.
    sizes = {i: fmean(map(len, columns[i])) for i in spelled}
    *_, second, longest = sorted(spelled, key=sizes.__getitem__)
    if sizes[longest] >= max(_SHORTEST_OBVIOUS, 3 * sizes[second]):
        return [longest]
    has_names_first = spelled == [0, 1] and is_upper(columns[1]) and not is_upper(columns[0])
    return [1] if has_names_first else spelled
