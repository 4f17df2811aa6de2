"""Writing a model whose every state has an emission of its own name, and which has no end."""

from collections.abc import Sequence

import numpy as np

from hmmc.compiler import model_from_spec, spec_from_text
from hmmc.language import writer
from hmmc.language.faults import ModelError
from hmmc.language.tree import Element
from hmmc_runtime import Model
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.basics.graphs import reached
from hmmc_runtime.errors import InputError


def add_states(root: Element, names: Sequence[str], start: Floats, moves: Floats) -> None:
    """A state that nothing leads to keeps its place through a start transition of 0."""
    sources, targets = (side.tolist() for side in moves.nonzero())
    found = reached(np.flatnonzero(start).tolist(), zip(sources, targets, strict=True))
    row = writer.add(root, "start")
    for index, (name, p) in enumerate(zip(names, start.tolist(), strict=True)):
        if p or index not in found:
            writer.add(row, "to", state=name, p=p)
    for name, values in zip(names, moves, strict=True):
        writer.add_transitions(
            writer.add(root, "state", name=name, emit=name),
            ((names[t], values[t]) for t in np.flatnonzero(values).tolist()),
        )


def model_of(root: Element) -> Model:
    """Its user wrote no file, so a fault has no line."""
    try:
        return model_from_spec(spec_from_text(writer.to_bytes(root), root.get("name", "")))
    except ModelError as error:
        raise InputError(f"{error.faults[0].cause}: {error.faults[0].fix}") from None
