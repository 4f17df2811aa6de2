"""A model's structure: all that stays the same while its values train."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hmmc_runtime.arrays import Floats, Ints, indices
from hmmc_runtime.blueprint import Blueprint
from hmmc_runtime.errors import InputError, suggest, warn
from hmmc_runtime.native.kernels import Kernels
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.naming import name_entries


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
    def last_weight_map(self) -> dict[bytes, Any]:
        """The engine's, by the ambiguous windows that it serves: most data sets have the same."""
        return {}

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

    def checked_entries(self, values: Floats) -> Floats:
        entries = self.entry_map.entries(values)
        if (lost := self.entry_map.underflows(values, entries)).any():
            warn(
                f"in model {self.blueprint.name!r}, probabilities underflow, and so are 0 or "
                f"inexact: {name_entries(self.blueprint, lost)}. Keep them above 1e-308"
            )
        return entries

    def label_set(self, name: str) -> int:
        names = [label_set.name for label_set in self.blueprint.label_sets]
        if name not in names:
            raise InputError(f"unknown label set {name!r}: {suggest(name, names)}")
        return names.index(name)
