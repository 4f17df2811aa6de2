"""One line of BED or GFF3, or a tuple like one of BED, as a labelled interval."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import unquote

from hmmc_runtime.errors import InputError
from hmmc_runtime.structure.formulas import is_lost

# A file, a data frame, or tuples like the lines of a BED file. A tuple may give a record by its
# index. Priors may also be a mapping from labels to arrays by position.
Annotation = os.PathLike[str] | str | Iterable[Sequence[Any]]

STRANDS = {"+": 1, "-": -1}
NO_LABEL = "."
END_OF_POSITIONS = 10**18
LEFT, RIGHT = 1, 2
# The attributes of a partial feature, as Prodigal and NCBI write them.
OPEN_SIDES = {
    LEFT: r"(?:^|;) *(?:partial=1[01]|start_range=)",
    RIGHT: r"(?:^|;) *(?:partial=[01]1|end_range=)",
}

_QUOTED = re.compile(r'\A"([^"]*)"\Z')
_DECIMAL = re.compile(r"[0-9]{1,18}(\.[0-9]{0,20})?([eE]\+?[0-9]{1,2})?")
_LIST = re.compile(r"[0-9]{1,15}(,[0-9]{1,15})*,?")
_NOT_OF_LIST = re.compile(r"[][()]|(?<=,) +|\.0\b")


class Interval(NamedTuple):
    place: str  # for errors
    record: str | int
    start: int  # from 0
    end: int  # exclusive
    label: str  # in GFF3, the type
    weight: float = 1.0
    strand: int = 0
    name: str | None = None  # None unless it is from GFF3, which is full of other features
    blocks: tuple[tuple[int, int], ...] = ()  # if it covers only those
    is_circular: bool = False  # it is its whole record, which is a circle
    fault: str = ""  # of its weight, which matters only if it is used
    open_sides: int = 0  # the sum of LEFT and RIGHT, for those past which it may go on


def parse_lines(
    lines: Iterable[tuple[int, str]], file: str, weighted: bool, may_have_heading: bool
) -> Iterator[Interval]:
    """With `weighted`, the fifth column of BED (the sixth of GFF3) is a probability."""
    for number, text in lines:
        if not (line := text.strip()) or line.startswith(("#", '"#')):
            continue
        fields = _fields(line)
        if fields[0] in ("track", "browser") and not "".join(fields[1:2]).isdigit():
            continue
        if not (may_have_heading and _is_heading(fields)):
            yield (_from_gff if is_gff(fields) else from_bed)(fields, f"{file}:{number}", weighted)
        may_have_heading = False


def _fields(line: str) -> list[str]:
    """Split at tabs or else at spaces, without the quotes that a spreadsheet or R may add."""
    fields = [field.strip() for field in line.split("\t")]
    has_strand = fields[5:6] in (["+"], ["-"], ["."])  # in its place, so the name is just empty
    is_padded = not all(fields[: 3 if has_strand else 4])
    if len(fields) < 3 or is_padded or (len(fields) == 3 and " " in line):
        fields = line.split()
        fields = line.split(maxsplit=8) if is_gff(fields) else fields
    return [_QUOTED.sub(r"\1", field) for field in fields] if '"' in line else fields


def _is_heading(fields: list[str]) -> bool:
    return any("start" in field.lower() for field in fields[1:4]) and not any(
        field.isdigit() for field in fields
    )


def is_gff(fields: Sequence[str]) -> bool:
    return len(fields) >= 8 and not (fields[1][:1].isdigit() and fields[2][:1].isdigit())


def from_bed(item: Any, place: str, weighted: bool) -> Interval:
    columns = ["name", "start", "end", "label", *(["probability"] if weighted else [])]
    fields = list(item) if isinstance(item, Iterable) and not isinstance(item, str) else []
    if len(fields) < (5 if weighted else 3):
        hint = ", separated by tabs" if len(fields) == 1 else ""
        raise InputError(f"{place}: expected the columns {', '.join(columns)}{hint}")
    start, end = _span(fields[1], fields[2], place, first=0)
    weight, fault = _probability(fields[4], place) if weighted else (1.0, "")
    label, _, strand = [*map(str, fields[3:6]), NO_LABEL, "", ""][:3]
    blocks = _blocks(start, end, fields[9:12], place) if len(fields) > 11 else ()
    return Interval(
        place,
        fields[0],
        start,
        end,
        label or NO_LABEL,
        weight,
        STRANDS.get(strand, 0),
        None,
        blocks,
        fault=fault,
    )


def _as_list(cell: Any) -> str:
    """As BED has it, from one of Python's lists, or from text as pandas would save that."""
    items = cell if isinstance(cell, Iterable) and not isinstance(cell, str) else [cell]
    return _NOT_OF_LIST.sub("", ",".join(map(str, items)))


def _blocks(start: int, end: int, fields: list[Any], place: str) -> tuple[tuple[int, int], ...]:
    """Other kinds of BED, such as bedMethyl, have other things in these columns."""
    count, *lists = map(_as_list, fields)
    if not (count.isdigit() and all(map(_LIST.fullmatch, lists))):
        return ()
    sizes, offsets = ([int(each) for each in text.rstrip(",").split(",")] for text in lists)
    blocks = [(start + at, start + at + size) for at, size in zip(offsets, sizes, strict=False)]
    if int(count) == len(sizes) == len(offsets) and max(stop for _, stop in blocks) <= end:
        return tuple(blocks) if len(blocks) > 1 else ()
    if "," not in "".join(lists):
        return ()
    raise InputError(
        f"{place}: the blocks of BED12 must be {count}, each with a size and a start, and lie "
        "within the interval"
    )


def _from_gff(fields: Sequence[str], place: str, weighted: bool) -> Interval:
    start, end = _span(fields[3], fields[4], place, first=1)
    notes = "".join(fields[8:9])
    attributes = dict(part.strip().partition("=")[::2] for part in notes.split(";"))
    weight, fault = _probability(fields[5], place) if weighted else (1.0, "")
    return Interval(
        place,
        unquote(fields[0]),
        start,
        end,
        unquote(fields[2]),
        weight,
        STRANDS.get(fields[6], 0),
        unquote(attributes.get("Name", "")),
        is_circular=attributes.get("Is_circular", "").lower() == "true",
        fault=fault,
        open_sides=sum(side for side, own in OPEN_SIDES.items() if re.search(own, notes)),
    )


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
    # As R and pandas write some.
    if _DECIMAL.fullmatch(text) and (number := Decimal(text)) < END_OF_POSITIONS and not number % 1:
        return int(number)
    raise InputError(f"{place}: expected a position, found {text[:40]!r}")


def _probability(value: Any, place: str) -> tuple[float, str]:
    """Or else 0, and the error."""
    try:
        weight = 0.0 if value == "." else float(value)
    except (TypeError, ValueError):
        weight = -1
    if weight == 0 and is_lost(value):
        return 0, f"{place}: the probability {value} is too small: write 0, or 1e-300 or more"
    if 0 <= weight <= 1:
        return weight, ""
    hint = "; write a decimal point, not a comma" if "," in str(value) else ""
    return 0, f"{place}: expected a probability from 0 to 1, found {value!r}{hint}"
