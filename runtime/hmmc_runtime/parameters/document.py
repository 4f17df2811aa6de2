"""Writing values back into the text of the model file."""

import itertools

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure.blueprint import Blueprint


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
    return "".join(itertools.chain(*itertools.zip_longest(document.text, filled, fillvalue="")))
