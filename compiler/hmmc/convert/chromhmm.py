"""ChromHMM's model files, in and out."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hmmc.convert.first_order import add_states
from hmmc.language import limits, writer
from hmmc_runtime import Model
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError
from hmmc_runtime.structure.sums import ERROR_PAST
from hmmc_runtime.toolkit import blueprint_of
from hmmc_runtime.toolkit.parts import read_chunks, read_lines

_HEADING = re.compile(rb"\s*(\d+\s+\d+\s+[A-Z]\s|[Ss]tate \(.*order\))")
_MOST_STATES = 1000
_LINES = {  # each kind's axes, and all its fields
    "probinit": (["state"], "a state and its probability"),
    "transitionprobs": (["state", "next state"], "two states and a probability"),
    "emissionprobs": (
        ["state", "mark", "value"],
        "a state, a mark's number and name, 0 or 1, and a probability",
    ),
}


def is_model(path: Path) -> bool:
    """Or a file that is taken for one. Never so for a pipe, which can be read only once."""
    try:
        return path.is_file() and bool(_HEADING.match(next(read_chunks(path), b"")[:500]))
    except (InputError, OSError):  # the reader of XML will say what is wrong
        return False


def convert_model(path: Path, file: str = "") -> bytes:
    """As a native file, whose states are E1, E2 and so on. Errors call it `file`, if the path is
    that of a copy."""
    (start, moves, emissions), marks = _read(path, file or str(path))
    root = writer.new_model(path.name.partition(".")[0].strip() or "chromhmm")
    names = [f"E{i + 1}" for i in range(len(start))]
    for mark in marks:
        writer.add(root, "column", name=mark)
    for name, table in zip(names, emissions, strict=True):
        emission = writer.add(root, "emission", name=name)
        writer.add(emission, "bernoulli", of=" ".join(marks), p=writer.numbers(table[:, 1]))
    add_states(root, names, start, moves)
    return writer.to_bytes(root)


def _read(path: Path, file: str) -> tuple[list[Floats], list[str]]:
    """A table for each kind of line, and the names of the marks."""
    lines = (
        (f"{file}:{n}", fields) for n, line in read_lines(path, file) if (fields := _fields(line))
    )
    tables = _blank_tables(*next(lines))
    marks: dict[int, str] = {}
    for place, (kind, *fields) in lines:
        if kind not in _LINES:
            raise InputError(f"{place}: expected {', '.join(_LINES)}, not {kind[:40]!r}")
        index, mark, p = _entry(place, kind, fields, tables[kind].shape)
        if not np.isnan(tables[kind][index]):
            raise InputError(f"{place}: this is a second line for {_subject(kind, index)}")
        tables[kind][index] = p
        if mark and index[1] not in marks and mark in marks.values():
            raise InputError(f"{place}: there is a second mark named {mark!r}")
        if mark and (earlier := marks.setdefault(index[1], mark)) != mark:
            raise InputError(f"{place}: mark {index[1]} is {mark!r} here, but {earlier!r} above")
    for kind, table in tables.items():
        for lacking in np.argwhere(np.isnan(table))[:1].tolist():
            raise InputError(
                f"{file}: there is no line for {_subject(kind, lacking)}: is the file cut short?"
            )
        totals = table.sum(axis=-1)
        for row in np.argwhere(abs(totals - 1) > ERROR_PAST)[:1].tolist():
            total = totals[tuple(row)]
            raise InputError(f"{file}: the {_subject(kind, row)} sum to {total:.9g}, not 1")
    return list(tables.values()), [marks[number] for number in sorted(marks)]


def _fields(line: str) -> list[str]:
    """Where there are tabs, a mark's name may hold spaces."""
    fields = line.split("\t" if "\t" in line.strip() else None)
    return [field.strip() for field in fields if field.strip()]


def _blank_tables(place: str, heading: list[str]) -> dict[str, Floats]:
    if not heading[0][0].isdigit():
        raise InputError(f"{place}: this table is only part of a model: give model_N.txt")
    n_states, n_marks = (int(field) for field in " ".join(heading).split()[:2])
    if not (0 < n_states <= _MOST_STATES and 0 < n_marks * n_states <= limits.EMISSION_VALUES):
        raise InputError(f"{place}: hmmc cannot take {n_states:,} states of {n_marks:,} marks")
    shapes = (n_states,), (n_states, n_states), (n_states, n_marks, 2)
    return {kind: np.full(shape, np.nan) for kind, shape in zip(_LINES, shapes, strict=True)}


def _entry(
    place: str, kind: str, fields: list[str], shape: tuple[int, ...]
) -> tuple[tuple[int, ...], str, float]:
    """A line's place in its table, its mark's name if it has one, and its probability."""
    axes, meaning = _LINES[kind]
    has_mark = "mark" in axes
    if len(fields) != len(axes) + has_mark + 1:
        raise InputError(f"{place}: {kind} needs {meaning}")
    mark, index = "_".join(fields.pop(2).split()) if has_mark else "", []
    for axis, size, text in zip(axes, shape, fields, strict=False):
        first = int("state" in axis)
        if not (re.fullmatch("[0-9]{1,9}", text) and 0 <= int(text) - first < size):
            last = first + size - 1
            raise InputError(f"{place}: {axis} {text[:40]!r} is not one of {first} to {last}")
        index.append(int(text) - first)
    try:
        p = float(fields[-1].replace(",", "."))  # no probability has thousands to separate
    except ValueError:
        p = np.nan
    if not 0 <= p <= 1 + ERROR_PAST:
        raise InputError(f"{place}: {fields[-1][:40]!r} is not a probability")
    return tuple(index), mark, min(p, 1)


def _subject(kind: str, index: Sequence[int]) -> str:
    """Numbered as in the file."""
    parts = [f"{a} {i + ('state' in a)}" for a, i in zip(_LINES[kind][0], index, strict=False)]
    return f"{kind} of {', '.join(parts)}" if parts else kind


def model_text(model: Model) -> str:
    """The states are numbered in file order. The likelihood in its first line is 0."""
    blueprint, states, marks = blueprint_of(model), model.states, model.columns
    if blueprint.durations or blueprint.varying:
        raise InputError(
            f"ChromHMM cannot express model {model.name!r}: it has no durations, "
            "and no transitions that vary"
        )
    emitted = []
    for state in blueprint.states:
        emission = None if state.emission is None else blueprint.emissions[state.emission]
        families = [each.family for each in emission.components] if emission else []
        if (
            not emission
            or families != ["bernoulli"] * len(marks)
            or blueprint.reads_letters
            or blueprint.has_end
        ):
            raise InputError(
                f"ChromHMM cannot express model {model.name!r}: each state must read a <bernoulli> "
                "of every column and nothing else, and there can be no end state"
            )
        emitted.append([model.emissions[emission.name][mark]["p"] for mark in marks])
    rows: list[tuple[object, ...]] = [(len(states), len(marks), "E", 0.0, 0)]
    rows += [("probinit", i, model.transitions["start", a]) for i, a in enumerate(states, 1)]
    rows += [
        ("transitionprobs", i, j, model.transitions[a, b])
        for i, a in enumerate(states, 1)
        for j, b in enumerate(states, 1)
    ]
    rows += [
        ("emissionprobs", i, j, marks[j], value, p if value else 1 - p)
        for i, own in enumerate(emitted, 1)
        for j, p in enumerate(own)
        for value in (0, 1)
    ]
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)
