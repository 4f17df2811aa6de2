"""The map from a model's values to its probabilities, and from their counts back to the values."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import TINY, Bools, Floats, Ints, indices, ratio, sum_by
from hmmc_runtime.parameters.tape import Tape
from hmmc_runtime.structure.blueprint import START, Blueprint, Emission, Factor
from hmmc_runtime.structure.formulas import Program, run_program, values_in
from hmmc_runtime.structure.terms import count_sums, terms_of
from hmmc_runtime.structure.varying import Gain, VaryingRows

_einsum: Callable[..., Floats] = np.einsum  # NumPy's types leave out the form with lists of axes


def _underflows(program: Program, values: Floats) -> bool:
    try:
        with np.errstate(all="ignore", under="raise", over="raise"):
            run_program(program, values)
    except FloatingPointError:
        return True
    return False


def derive_table(
    shape: tuple[int, ...], order: int, sources: list[tuple[Floats, int, Factor]]
) -> Floats:
    """The product of factors, each given with its source's table and order."""
    table = np.ones(shape)
    every = list(range(len(shape)))
    for source, source_order, factor in sources:
        taken, placed = _axes(factor, source_order, order)
        marginal = _einsum(_as_read(source, factor), list(range(source.ndim)), taken)
        table = _einsum(table, every, marginal, placed, every)
    return table


def _as_read(table: Floats, factor: Factor) -> Floats:
    """Complemented, if the factor asks for that. Doing it again undoes it."""
    return table[np.ix_(*[factor.complement] * table.ndim)] if factor.complement else table


def _axes(factor: Factor, source_order: int, order: int) -> tuple[list[int], list[int]]:
    """The axes that a factor takes from its source, and where they go. A context goes along."""
    taken = [*range(source_order), *(source_order + letter for letter in factor.take)]
    placed = [*range(order - source_order, order), *(order + letter for letter in factor.at)]
    return taken, placed


class EntryMap:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        transitions = blueprint.transitions
        self.terms = terms_of(blueprint)
        self.n_values = len(blueprint.values)
        self.transitions = slice(transitions.first, blueprint.n_entries - 1)
        self._blank = np.ones(blueprint.n_entries)
        self._blank[self.transitions] = transitions.constants
        self._owners = indices(transitions.factor_owners)
        self._owner_entries = transitions.first + self._owners
        self._factors = indices(transitions.factor_values)
        uses = [(i, value) for i, program in transitions.formulas for value in values_in(program)]
        self._formula_owners, self._formula_values = indices(uses).reshape(-1, 2).T
        self._rows = indices(transitions.sources) - START
        self.varying = VaryingRows(blueprint) if blueprint.varying else None
        self.varying_entries = transitions.first + indices(
            self.varying.varying if self.varying else []
        )
        self.n_sums = count_sums(self.terms) + (self.varying.n_sums if self.varying else 0)
        self._derived = [emission for emission in blueprint.emissions if emission.factors]

    @cached_property
    def probabilities(self) -> Bools:
        """The entries that a kernel multiplies by: the emissions' words, and the transitions."""
        chosen = np.zeros(len(self._blank), dtype=bool)
        chosen[self.transitions] = True
        for emission in self.blueprint.emissions:
            chosen[self.blueprint.span_of(emission)] = emission.has_letters
        for duration in self.blueprint.durations.values():
            chosen[duration.span] = True
        chosen[self.varying_entries] = False
        return chosen

    @cached_property
    def _tape(self) -> Tape:
        """The transitions' general formulas, then those of the families."""
        programs = [program for _, program in self.blueprint.transitions.formulas]
        return Tape(programs + [program for term in self.terms for *_, program in term.formulas])

    @cached_property
    def _numbers_tape(self) -> Tape:
        return Tape(self.varying.formulas if self.varying else ())

    def by_values(self, values: Floats, gain: Gain, moving: Ints) -> Gain:
        """From slopes by the numbers of the transitions that vary, to those by these values."""
        tape, weights = self._numbers_tape, np.zeros(len(gain.slopes))
        with np.errstate(all="ignore"):
            slopes, _ = tape.derivatives(tape.run(values), weights, moving)
            return Gain(gain.height, gain.slopes @ slopes, slopes.T @ gain.information @ slopes)

    def table(self, entries: Floats, emission: Emission) -> Floats:
        """A view of one emission among the entries, or among their counts."""
        return entries[self.blueprint.span_of(emission)].reshape(self.blueprint.shape_of(emission))

    def entries(self, values: Floats) -> Floats:
        entries = self._blank.copy()
        entries[: self.n_values] = values
        for emission in self._derived:
            table, sources = self.table(entries, emission), self._sources(emission, entries)
            table[...] = derive_table(table.shape, emission.order, sources)
        transitions = entries[self.transitions]
        np.multiply.at(
            transitions, self._owners, np.concatenate((values, 1.0 - values))[self._factors]
        )
        for index, program in self.blueprint.transitions.formulas:
            with np.errstate(all="ignore"):
                transitions[index] = run_program(program, values)
        np.maximum(transitions, 0.0, out=transitions)  # 1 - a - b may round to just below 0
        if self.varying:
            entries[self.varying_entries] = self.varying.at_ones(values)
        return entries

    def underflows(self, values: Floats, entries: Floats) -> Bools:
        """The entries that are made from the values, but are too small for a double."""
        suspects = entries < TINY
        suspects[: self.n_values] = suspects[self.varying_entries] = False
        if not suspects.any():
            return suspects
        # A product is 0 only if a factor is, so try it on values that cannot underflow.
        are_positive = self.entries(np.where((values > 0) & (values < 1), 0.5, values)) > 0
        first = self.transitions.start
        for index, program in self.blueprint.transitions.formulas:
            are_positive[first + index] = suspects[first + index] and _underflows(program, values)
        is_copy = np.isin(entries, values[values > 0])  # a value as small as that loses nothing
        return suspects & are_positive & ~is_copy

    def value_counts(self, counts: Floats, entries: Floats) -> Floats:
        """The counts of each value v, then of each 1 - v. General formulas add none."""
        counts = counts.copy() if self._derived else counts
        for emission in reversed(self._derived):
            for factor in emission.factors:
                self._return_counts(emission, factor, counts, entries)
        totals = sum_by(self._factors, counts[self._owner_entries], 2 * self.n_values)
        totals[: self.n_values] += counts[: self.n_values]
        return totals

    def hand_back(self, entries: Floats, direct: Floats, by_numbers: list[Floats]) -> Floats:
        """The chain rule. From the derivatives by the entries and the families' numbers where a
        kernel uses them, to those by each entry with all that is made from it."""
        slopes, transitions = direct * self.probabilities, self.blueprint.transitions
        for emission in reversed(self._derived):
            self._hand_to_sources(emission, slopes, entries)
        values, size, by_transition = (
            entries[: self.n_values],
            self.n_values,
            slopes[self.transitions],
        )

        # A factor's slope is the product of the others, of which none may be 0.
        factors = np.concatenate((values, 1.0 - values))[self._factors]
        is_zero, products = factors == 0, self._blank[self.transitions].copy()
        np.multiply.at(products, self._owners, factors + is_zero)
        others = products[self._owners] / (factors + is_zero)
        others *= np.bincount(self._owners, is_zero)[self._owners] == is_zero
        totals = sum_by(self._factors, others * by_transition[self._owners], 2 * size)
        slopes[:size] += totals[:size] - totals[size:]

        by_formula = [by_transition[[index for index, _ in transitions.formulas]]]
        for term, own in zip(self.terms, by_numbers, strict=True):
            slopes[:size] += sum_by(term.places[term.places >= 0], own[term.places >= 0], size)
            by_formula.append(own[term.places < 0])
        if len(weights := np.concatenate(by_formula)):
            slopes[:size] += self._tape.gradient(self._tape.run(values), weights, size)
        return slopes

    def _hand_to_sources(self, user: Emission, slopes: Floats, entries: Floats) -> None:
        sources, every = self._sources(user, entries), list(range(user.width))
        for i, (_, order, factor) in enumerate(sources):
            own, source = self.table(slopes, user), self.blueprint.emissions[factor.source]
            others = derive_table(own.shape, user.order, sources[:i] + sources[i + 1 :])
            taken, placed = _axes(factor, order, user.order)
            table, axes = self.table(slopes, source), list(range(source.width))
            marginal = _einsum(own, every, others, every, placed)
            table += _as_read(_einsum(np.ones(table.shape), axes, marginal, taken, axes), factor)

    def _sources(self, user: Emission, entries: Floats) -> list[tuple[Floats, int, Factor]]:
        return [
            (self.table(entries, source), source.order, factor)
            for factor in user.factors
            for source in [self.blueprint.emissions[factor.source]]
        ]

    def formula_counts(self, counts: Floats) -> Floats:
        """For each value, the counts of the rows in which a general formula uses it."""
        by_row = sum_by(self._rows, counts[self.transitions], 0)
        return sum_by(self._formula_values, by_row[self._rows[self._formula_owners]], self.n_values)

    def _return_counts(
        self, user: Emission, factor: Factor, counts: Floats, entries: Floats
    ) -> None:
        """Share a marginal's counts among the source's words, in proportion to their values."""
        source = self.blueprint.emissions[factor.source]
        table, every = _as_read(self.table(entries, source), factor), list(range(source.width))
        taken, placed = _axes(factor, source.order, user.order)
        used = _einsum(self.table(counts, user), list(range(user.width)), placed)
        per_mass = ratio(used, _einsum(table, every, taken))
        self.table(counts, source)[...] += _as_read(
            _einsum(table, every, per_mass, taken, every), factor
        )
