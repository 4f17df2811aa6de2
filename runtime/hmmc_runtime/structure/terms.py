"""A model's families, gathered by what they read, so that like ones are computed together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.families import FAMILIES, Family
from hmmc_runtime.structure.blueprint import NO_COLUMN, Blueprint, Component, Emission
from hmmc_runtime.structure.formulas import Program, plain_value, run_program, values_in


@dataclass(frozen=True)
class Term:
    """One family on the same columns, in one or more emissions: its *users*."""

    family: Family
    components: tuple[Component, ...]
    emissions: tuple[int, ...]
    first_constant: int
    first_sum: int

    @property
    def example(self) -> Component:
        return self.components[0]

    @cached_property
    def places(self) -> Ints:
        """Users x numbers: each one's place among the values, or -1 if it is a formula."""
        places = [[plain_value(program) for program in each.programs] for each in self.components]
        return indices(places).reshape(len(self.components), -1)

    @cached_property
    def formulas(self) -> list[tuple[int, int, Program]]:
        found = np.argwhere(self.places < 0).tolist()
        return [(user, i, self.components[user].programs[i]) for user, i in found]

    def numbers(self, values: Floats) -> Floats:
        """Users x numbers."""
        numbers: Floats = values[self.places.clip(0)]
        for user, i, program in self.formulas:
            numbers[user, i] = run_program(program, values)
        return numbers

    def sums(self, all_sums: Floats) -> Floats:
        """Users x sums."""
        size = len(self.components) * self.family.n_sums
        return all_sums[self.first_sum :][:size].reshape(len(self.components), -1)


def terms_of(blueprint: Blueprint) -> list[Term]:
    """In an order that is part of the C interface. Emissions that no state has are among them."""
    alike: dict[tuple[object, ...], list[tuple[Component, int]]] = {}
    for number, emission in enumerate(blueprint.emissions):
        for each in emission.components:
            key = each.family, each.columns, each.helper, each.trials
            alike.setdefault(key, []).append((each, number))
    terms, n_constants, n_sums = [], 0, 0
    for users in alike.values():
        components, emissions = zip(*users, strict=True)
        first = components[0]
        width = len(blueprint.columns[first.columns[0]].symbols or first.columns)
        family = FAMILIES[first.family](width, first.helper != NO_COLUMN)
        terms.append(Term(family, components, emissions, n_constants, n_sums))
        n_constants += len(users) * family.n_constants
        n_sums += len(users) * family.n_sums
    return terms


def count_sums(terms: Sequence[Term]) -> int:
    return sum(len(term.components) * term.family.n_sums for term in terms)


def entries_of(blueprint: Blueprint, emission: Emission) -> Ints:
    """Those that decide it: its words, and the values that its families use."""
    span, programs = (
        blueprint.span_of(emission),
        (p for c in emission.components for p in c.programs),
    )
    words = np.arange(span.start, span.stop if emission.has_letters else span.start)
    return np.append(
        words, indices([value for program in programs for value in values_in(program)])
    )
