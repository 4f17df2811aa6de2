"""The live steps of a model in which each letter leaves few states alive; see live.h."""

import itertools
from dataclasses import dataclass

from hmmc.plan.lattice import Lattice, padded_row
from hmmc.plan.outline import Outline

MOST_EDGES = 64
MOST_LETTERS = 32


@dataclass(frozen=True, slots=True)
class LiveSteps:
    n_places: int
    cells: tuple[int, ...]  # by letter and place, or -1
    classes: tuple[int, ...]  # by place, or -1 if it depends on the letter
    edges: tuple[int, ...]  # by letter, next letter, target place and source place, or -1

    @property
    def row_size(self) -> int:
        return padded_row(self.n_places**2)


def plan_live_steps(model: Outline, lattice: Lattice) -> LiveSteps | None:
    """None unless the model is first-order and they at least halve its edges."""
    if model.nodes.silent or lattice.window > 1 or lattice.n_letters > MOST_LETTERS:
        return None
    if any(state.duration for state in model.states):
        return None
    emissions, values = model.reading, model.vector.values
    alive = [
        [cell for cell, e in enumerate(emissions) if e.factors or values[e.first + letter] > 0]
        for letter in range(lattice.n_letters)
    ]
    n_places = max(map(len, alive))
    if n_places**2 > min(MOST_EDGES, lattice.n_inner // 2):
        return None

    places = [cells + [-1] * (n_places - len(cells)) for cells in alive]
    classes = [
        {lattice.cells[cell].label_class for cell in cells if cell >= 0}
        for cells in zip(*places, strict=True)
    ]
    inner = lattice.edges[: lattice.n_inner]
    slots = {(edge.source, edge.target): slot for slot, edge in enumerate(inner)}
    return LiveSteps(
        n_places,
        tuple(itertools.chain(*places)),
        tuple(min(found) if len(found) == 1 else -1 for found in classes),
        tuple(
            slots.get((source, target), -1)
            for before, after in itertools.product(places, repeat=2)
            for target, source in itertools.product(after, before)
        ),
    )
