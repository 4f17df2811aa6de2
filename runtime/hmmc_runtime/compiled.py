"""A model's structure: all that stays the same while its values train."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hmmc_runtime.arrays import Ints, indices
from hmmc_runtime.blueprint import Blueprint
from hmmc_runtime.errors import InputError, suggest
from hmmc_runtime.native.kernels import Kernels
from hmmc_runtime.parameters.entries import EntryMap


@dataclass(frozen=True, eq=False)
class Compiled:
    blueprint: Blueprint
    kernels: Kernels

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.blueprint, self.kernels)

    @cached_property
    def entry_map(self) -> EntryMap:
        return EntryMap(self.blueprint)

    @cached_property
    def readers(self) -> Ints:
        """For each state: its emission's first entry, order, x and y; zeros if it is silent."""
        emissions = [(e.first, e.order, e.x, e.y) for e in self.blueprint.emissions]
        states = self.blueprint.states
        return indices(
            [(0, 0, 0, 0) if s.emission is None else emissions[s.emission] for s in states]
        )

    @cached_property
    def cell_states(self) -> Ints:
        return indices(self.blueprint.graph.cell_states)

    @cached_property
    def cell_letters(self) -> Ints:
        return indices(self.blueprint.graph.cell_letters)

    @cached_property
    def cells_are_states(self) -> bool:
        """Whether every state reads exactly one letter."""
        return bool((self.readers[:, 2:].sum(axis=1) == 1).all())

    @cached_property
    def cell_labels(self) -> Ints:
        """Label sets x cells that read."""
        graph, states = self.blueprint.graph, self.blueprint.states
        cells = zip(graph.cell_states, graph.cell_letters, strict=False)
        return indices(
            [[labels[letter] for labels in states[state].labels] for state, letter in cells]
        ).T.copy()

    def label_set(self, name: str) -> int:
        names = [label_set.name for label_set in self.blueprint.label_sets]
        if name not in names:
            raise InputError(f"unknown label set {name!r}: {suggest(name, names)}")
        return names.index(name)
