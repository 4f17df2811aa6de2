"""Which column of a table holds the sequences, and which their names."""

import re
from collections.abc import Sequence
from statistics import fmean

from hmmc_runtime.io.encoder import Encoder

Column = Sequence[str]  # its first cells

SHORT_TITLE = re.compile(r"aa|dna|rna|cds", re.I)  # which may well be a sequence itself
_SEQUENCES = (
    re.compile(r"seq(uence)?s?", re.I),
    re.compile(r"(.*[ _.])?(seq(uence)?|peptide|epitope)s?", re.I),
    SHORT_TITLE,
)
_NAMES = (
    re.compile(r"name|id|entry|accession|identifier|header|record", re.I),
    re.compile(
        r"(seq(uence)?|read|record|gene|protein|sample|entry)[ _.]?(id|name)?|.*[ _.]id", re.I
    ),
)
_SURE_TITLE = re.compile(r"#? *(seq(uence)?|peptide|epitope)s?", re.I)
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


def headed_sequences(
    headers: Sequence[str], columns: Sequence[Column], encoder: Encoder, wanted: int = 1
) -> list[int]:
    """Those that may hold the sequences, by title and content. It is clear if there are `wanted`,
    or one. A title such as 'signal peptide' or 'DNA' may head something else."""
    titled, named = titled_as_sequences(headers), titled_as_names(headers)
    # A column called 'read' has the names of reads, or else the reads.
    named = [i for i in named if headers[i].lower() != "read"]
    others = [() if i in named or are_words(own, encoder) else own for i, own in enumerate(columns)]
    spelled = [i for i, column in enumerate(others) if is_spelled(column, encoder)]
    if len(spelled) == wanted > 1 and sequence_column(others, encoder) == spelled:
        return spelled
    likely = [
        i
        for i in titled
        if _SURE_TITLE.fullmatch(headers[i])
        or not any(columns[i])
        or (i in spelled and not SHORT_TITLE.fullmatch(headers[i]))
    ]
    return likely if len(likely) in (1, wanted) else sequence_column(others, encoder) or titled


def are_words(column: Column, encoder: Encoder) -> bool:
    """Short, and not in capitals, in an alphabet that spells most words."""
    is_short = max(map(len, column), default=0) < _SHORTEST_OBVIOUS
    return is_short and not is_upper(column) and encoder.spells("reviewed")
