"""Reading a prior file (AnnFile) as hmmc's intervals."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from hmmc.convert.hmmconverter.dialect import Job, LabelSet
from hmmc.convert.hmmconverter.names import Names
from hmmc.convert.hmmconverter.sequences import Sequences
from hmmc.convert.hmmconverter.side_files import faults_at, fields_by_line
from hmmc.language.faults import BadTextError, Faults
from hmmc.language.formula import parse_number
from hmmc_runtime.errors import listing, suggest, warn
from hmmc_runtime.toolkit.parts import Interval

_FORM = "write `name source first last Set:label1:label2 v1:v2`, with any further sets after it"


def read_priors(path: Path, job: Job, sequences: Sequences) -> list[Interval]:
    """A label is spelled set:label, in its native name."""
    data, faults, native = sequences.data, Faults(), Names(job).labels
    records = defaultdict(list)
    for record, name in enumerate(data.names):
        records[name.casefold()].append(record)
    intervals = []
    for place, fields in fields_by_line(path):
        if not fields or fields[0] in ("#", "//") or fields[0].casefold() not in records:
            continue
        with faults_at(place, faults):
            first, last = _span(fields)
            weights = list(_weights(fields[4:], job.model.label_sets))
            for record, (number, label, weight) in itertools.product(
                records[fields[0].casefold()], weights
            ):
                origin, length = sequences.origins[record], int(data.lengths[record])
                start, end = (min(max(at - origin, 0), length) for at in (first, last + 1))
                name = f"{job.model.label_sets[number].name}:{native[number][label]}"
                intervals.append(Interval(str(place), record, start, end, name, weight))
    faults.raise_any()
    if not intervals:
        warn(f"{path}: no line is about any of the sequences {listing(data.names, 3)}")
    return [interval for interval in intervals if interval.start < interval.end]


def _span(fields: list[str]) -> tuple[int, int]:
    if len(fields) < 6:
        raise BadTextError(f"the line has only {len(fields)} fields", _FORM)
    for text in fields[2:4]:
        if not re.fullmatch("-?[0-9]{1,18}", text):
            raise BadTextError(f"{text[:40]!r} is not a position", _FORM)
    first, last = map(int, fields[2:4])
    if last < first:
        raise BadTextError(f"the interval ends ({last}) before it starts ({first})", "swap the two")
    return first, last


def _weights(fields: list[str], sets: Sequence[LabelSet]) -> Iterator[tuple[int, str, float]]:
    """Each label that a line gives: the number of its set, its name and its weight."""
    fields = list(itertools.takewhile(lambda field: not field.startswith("|"), fields))
    if not fields or len(fields) % 2:
        raise BadTextError("each list of labels needs a list of values", _FORM)
    for names, numbers in zip(fields[::2], fields[1::2], strict=True):
        (set_name, *labels), values = names.split(":"), numbers.split(":")
        number = _find(set_name, [each.name for each in sets], "label set")
        if len(labels) != len(values):
            cause = f"{names[:60]!r} has {len(labels)} labels, but there are {len(values)} values"
            raise BadTextError(cause, _FORM)
        for label, value in zip(labels, values, strict=True):
            known = sets[number].labels
            yield number, known[_find(label, known, "label")], _weight(value, sets[number])


def _find(name: str, known: Sequence[str], what: str) -> int:
    folded = [each.casefold() for each in known]
    if name.casefold() not in folded:
        fix = suggest(name, known) if known else "declare it in <Annotation_Labels>"
        raise BadTextError(f"there is no {what} {name[:40]!r}", fix)
    return known.index(name) if name in known else folded.index(name.casefold())


def _weight(text: str, label_set: LabelSet) -> float:
    if text == ".":
        return 0.0 if label_set.scored else 1.0
    if not label_set.scored:
        cause = f"the labels of {label_set.name!r} are on or off, and take no number"
        raise BadTextError(cause, 'write . as the value, or give the set score="1"')
    if not 0 <= (value := parse_number(text)) <= 1:
        raise BadTextError(f"{text} is not a probability", "write a number from 0 to 1")
    return value
