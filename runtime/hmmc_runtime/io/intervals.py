"""Labelled intervals, from BED, GFF3 or Python."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from hmmc_runtime.errors import InputError
from hmmc_runtime.io.files import decode_name, display_name, read_chunks, split_lines
from hmmc_runtime.structure.formulas import is_lost

# A file, or tuples like the lines of a BED file. A tuple may give a record by its index.
# Priors may also be a mapping from labels to arrays by position.
Annotation = os.PathLike[str] | str | Iterable[Sequence[Any]]

# A label with one of these endings lies on that strand.
STRAND_ENDINGS = {"+": "_forward", "-": "_reverse"}

_QUOTED = re.compile(r'\A"([^"]*)"\Z')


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
    if isinstance(annotation, os.PathLike | str):
        path = Path(annotation)
        yield from parse_chunks(read_chunks(path), display_name(path), weighted)
    elif isinstance(annotation, Iterable):
        for number, item in enumerate(annotation):
            ready = item if isinstance(item, Interval) else None
            yield ready or _from_bed(item, f"interval {number}", weighted)
    else:
        raise InputError(f"expected a BED or GFF3 file or a list of tuples, not {annotation!r}")


def parse_chunks(chunks: Iterator[bytes], name: str, weighted: bool) -> Iterator[Interval]:
    """The intervals in the text of the file `name`."""
    is_first = True
    for number, text in enumerate(split_lines(chunks), start=1):
        line = decode_name(text).strip()
        if line.startswith("##FASTA"):
            return
        if not line or line.startswith(("#", '"#')):
            continue
        fields = _fields(line)
        if fields[0] in ("track", "browser") and not "".join(fields[1:2]).isdigit():
            continue
        if not (is_first and _is_heading(fields)):
            parse = _from_gff if _is_gff(fields) else _from_bed
            yield parse(fields, f"{name}:{number}", weighted)
        is_first = False


def _fields(line: str) -> list[str]:
    """Split at tabs or else at spaces, without the quotes that a spreadsheet or R may add."""
    fields = [field.strip() for field in line.split("\t")]
    if len(fields) < 4 or not all(fields[:4]):
        fields = line.split(maxsplit=8)
    return [_QUOTED.sub(r"\1", field) for field in fields] if '"' in line else fields


def _is_heading(fields: list[str]) -> bool:
    return any("start" in field.lower() for field in fields[1:4]) and not any(
        field.isdigit() for field in fields
    )


def _is_gff(fields: list[str]) -> bool:
    return len(fields) >= 8 and not (fields[1][:1].isdigit() and fields[2][:1].isdigit())


def _from_bed(item: Any, place: str, weighted: bool) -> Interval:
    columns = ["name", "start", "end", "label", *(["probability"] if weighted else [])]
    fields = list(item) if isinstance(item, Iterable) and not isinstance(item, str) else []
    if len(fields) < len(columns):
        hint = ", separated by tabs" if len(fields) == 1 else ""
        raise InputError(f"{place}: expected the columns {', '.join(columns)}{hint}")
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
    numbers = _position(str(start), place), _position(str(end), place)
    if numbers[0] < first:
        raise InputError(f"{place}: GFF3 positions count from 1")
    if numbers[1] < numbers[0]:
        raise InputError(f"{place}: the interval ends ({end}) before it starts ({start})")
    return numbers[0] - first, numbers[1]


def _position(text: str, place: str) -> int:
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    if re.fullmatch(r"[0-9]e\+0[0-9]|[0-9]{1,15}\.0", text):  # as R and pandas write some
        return int(float(text))
    raise InputError(f"{place}: expected a position, found {text[:40]!r}")


def _probability(value: Any, place: str) -> float:
    try:
        weight = 0.0 if value == "." else float(value)
    except (TypeError, ValueError):
        weight = -1
    if weight == 0 and is_lost(value):
        raise InputError(
            f"{place}: the probability {value} is too small: write 0, or 1e-300 or more"
        )
    if 0 <= weight <= 1:
        return weight
    hint = "; write a decimal point, not a comma" if "," in str(value) else ""
    raise InputError(f"{place}: expected a probability from 0 to 1, found {value!r}{hint}")
