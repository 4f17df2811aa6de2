"""ChromHMM's model files, in and out."""

import re
from pathlib import Path

import numpy as np

from hmmc.convert.first_order import add_states
from hmmc.language import limits, writer
from hmmc.language.sums import ERROR_PAST
from hmmc_runtime import Model
from hmmc_runtime.errors import InputError
from hmmc_runtime.toolkit import blueprint_of
from hmmc_runtime.toolkit.parts import read_chunks, read_lines

_HEADING = re.compile(rb"\s*\d+\s+\d+\s+[A-Z]\s[^<]*?\bprobinit\s")
_MOST_STATES = 1000
_LINES = {  # each kind's number of fields, and their meaning
    "probinit": (3, "a state and its probability"),
    "transitionprobs": (4, "two states and a probability"),
    "emissionprobs": (6, "a state, a mark's number and name, 0 or 1, and a probability"),
}


def is_model(path: Path) -> bool:
    """Never so for a pipe, which can be read only once."""
    try:
        return path.is_file() and bool(_HEADING.match(next(read_chunks(path), b"")[:500]))
    except (InputError, OSError):  # the reader of XML will say what is wrong
        return False


def convert_model(path: Path) -> bytes:
    """As a native file, whose states are E1, E2 and so on."""
    lines = [
        (number, line.split("\t" if "\t" in line else None))
        for number, line in read_lines(path)
        if line.strip()
    ]
    n_states, n_marks = (int(field) for field in " ".join(lines[0][1]).split()[:2])
    if not (0 < n_states <= _MOST_STATES and 0 < n_marks * n_states <= limits.EMISSION_VALUES):
        raise InputError(
            f"{path}:{lines[0][0]}: hmmc cannot take {n_states:,} states of {n_marks:,} marks"
        )
    shapes = (n_states,), (n_states, n_states), (n_states, n_marks, 2)
    tables = {kind: np.full(shape, np.nan) for kind, shape in zip(_LINES, shapes, strict=True)}
    marks = [""] * n_marks
    for number, padded in lines[1:]:
        kind, *fields = (field.strip() for field in padded if field.strip())
        if kind not in _LINES:
            raise InputError(f"{path}:{number}: expected {', '.join(_LINES)}, not {kind[:40]!r}")
        try:
            if len(fields) + 1 != _LINES[kind][0] or not 0 <= (p := float(fields.pop())) <= 1:
                raise ValueError
            name = fields.pop(2) if kind == "emissionprobs" else ""
            place = [int(field) - (i == 0 or not name) for i, field in enumerate(fields)]
            if min(place) < 0:
                raise ValueError
            tables[kind][tuple(place)] = p
        except (ValueError, IndexError):
            raise InputError(f"{path}:{number}: {kind} needs {_LINES[kind][1]}") from None
        if name:
            marks[place[1]] = "_".join(name.split())
    for kind, table in tables.items():
        for state, *_ in np.argwhere(np.isnan(table))[:1].tolist():
            raise InputError(
                f"{path}: state {state + 1} lacks a line of {kind}: the file is cut short"
            )
        if (abs(table.sum(axis=-1) - 1) > ERROR_PAST).any():
            raise InputError(f"{path}: some of the {kind} do not sum to 1")

    root, names = (
        writer.new_model(path.name.partition(".")[0] or "chromhmm"),
        [f"E{i + 1}" for i in range(n_states)],
    )
    for mark in marks:
        writer.add(root, "column", name=mark)
    for name, table in zip(names, tables["emissionprobs"], strict=True):
        emission = writer.add(root, "emission", name=name)
        writer.add(emission, "bernoulli", of=" ".join(marks), p=writer.numbers(table[:, 1]))
    add_states(root, names, tables["probinit"], tables["transitionprobs"])
    return writer.to_bytes(root)


def model_text(model: Model) -> str:
    """The states are numbered in file order. The likelihood in its first line is 0."""
    blueprint, states, marks = blueprint_of(model), model.states, model.columns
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
