"""Writing values back into the text of the model file."""

import html
import itertools
from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure.blueprint import Blueprint, Group


def render_document(blueprint: Blueprint, values: Floats) -> str:
    """A number keeps the author's spelling until it changes; then it is written in full."""
    numbers = tuple(values.tolist())
    document = blueprint.document
    filled = []
    for first, size, row, original in document.holes:
        span = slice(first, first + size)
        if original is not None and numbers[span] == blueprint.values[span]:
            filled.append(original)
            continue
        lines = [" ".join(map(repr, numbers[at : at + row])) for at in range(first, span.stop, row)]
        filled.append(lines[0] if len(lines) == 1 else "\n    ".join(["", *lines]) + "\n  ")
    for hole, entry in _new_entries(blueprint, values):
        filled[hole] += f" {entry}"
    return "".join(itertools.chain(*itertools.zip_longest(document.text, filled, fillvalue="")))


def _new_entries(blueprint: Blueprint, values: Floats) -> Iterator[tuple[int, str]]:
    """A table of word=value entries may lack words that are no longer 0. They follow its last."""
    holes = np.full(len(values), -1)
    for hole, (first, size, *_) in enumerate(blueprint.document.holes):
        holes[first : first + size] = hole
    is_new = (holes < 0) & (values != 0)
    for group in blueprint.groups:
        own = slice(group.first, group.first + group.size)
        if group.kind in ("emission", "distribution") and is_new[own].any():
            last = int(holes[own].max())
            for index in np.flatnonzero(is_new[own]).tolist():
                word = html.escape(_word(blueprint, group, index), quote=False)
                yield last, f"{word}={values[own][index].item()!r}"


def _word(blueprint: Blueprint, group: Group, index: int) -> str:
    if group.kind == "distribution":
        return group.over[index]
    width = next(e.width for e in blueprint.emissions if e.name == group.name)
    return blueprint.alphabet.word(index, width)
