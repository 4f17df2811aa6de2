"""Labelled intervals, from BED, GFF3 or Python."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from hmmc_runtime.errors import InputError
from hmmc_runtime.sequences.files import display_name, read_lines

# A file, or tuples like the lines of a BED file. A tuple may give a record by its index.
Annotation = os.PathLike[str] | str | Iterable[Sequence[Any]]

# A label with one of these endings lies on that strand.
STRAND_ENDINGS = {"+": "_forward", "-": "_reverse"}


class Interval(NamedTuple):
    place: str  # for errors
    record: str | int
    start: int  # from 0
    end: int  # exclusive
    label: str
    weight: float = 1.0
    # For GFF3, which is full of features that a model has no label for: other names to try.
    other_labels: tuple[str, ...] | None = None


def read_intervals(annotation: Annotation, weighted: bool = False) -> Iterator[Interval]:
    """With `weighted`, the fifth column of BED (the sixth of GFF3) is a probability."""
    if not isinstance(annotation, os.PathLike | str):
        for number, fields in enumerate(annotation):
            ready = fields if isinstance(fields, Interval) else None
            yield ready or _from_bed(fields, f"interval {number}", weighted)
        return
    path = Path(annotation)
    for number, line in read_lines(path):
        line = line.strip()
        if line.startswith("##FASTA"):
            return
        words = line.split()
        if not words or line.startswith("#") or _is_track_line(words):
            continue
        place = f"{display_name(path)}:{number}"
        tabbed = [field.strip() for field in line.split("\t")]
        fields = tabbed if len(tabbed) >= 4 and all(tabbed[:4]) else line.split(maxsplit=8)
        is_gff = len(fields) >= 8 and not (fields[1].isdigit() and fields[2].isdigit())
        yield (_from_gff if is_gff else _from_bed)(fields, place, weighted)


def _is_track_line(words: list[str]) -> bool:
    return words[0] in ("track", "browser") and not (len(words) > 1 and words[1].isdigit())


def _from_bed(fields: Sequence[Any], place: str, weighted: bool) -> Interval:
    columns = ["name", "start", "end", "label", *(["probability"] if weighted else [])]
    if isinstance(fields, str) or len(fields) < len(columns):
        raise InputError(f"{place}: expected the columns {', '.join(columns)}")
    start, end = _span(fields[1], fields[2], place, first=0)
    weight = _probability(fields[4], place) if weighted else 1.0
    return Interval(place, fields[0], start, end, str(fields[3]), weight)


def _from_gff(fields: Sequence[str], place: str, weighted: bool) -> Interval:
    start, end = _span(fields[3], fields[4], place, first=1)
    kind = unquote(fields[2])
    attributes = dict(part.strip().partition("=")[::2] for part in "".join(fields[8:9]).split(";"))
    others = (kind + STRAND_ENDINGS.get(fields[6], ""), unquote(attributes.get("Name", "")))
    weight = _probability(fields[5], place) if weighted else 1.0
    return Interval(place, unquote(fields[0]), start, end, kind, weight, others)


def _span(start: Any, end: Any, place: str, first: int) -> tuple[int, int]:
    numbers = []
    for value in (start, end):
        text = str(value)
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            raise InputError(f"{place}: expected a position, found {text[:40]!r}")
        numbers.append(int(text))
    if numbers[0] < first:
        raise InputError(f"{place}: GFF3 positions count from 1")
    if numbers[1] < numbers[0]:
        raise InputError(f"{place}: the interval ends ({end}) before it starts ({start})")
    return numbers[0] - first, numbers[1]


def _probability(value: Any, place: str) -> float:
    try:
        if 0 <= (weight := 0.0 if value == "." else float(value)) <= 1:
            return weight
    except (TypeError, ValueError):
        pass
    hint = "; write a decimal point, not a comma" if "," in str(value) else ""
    raise InputError(f"{place}: expected a probability from 0 to 1, found {value!r}{hint}")
