"""A Job's model compiled for `hmmc run`, and the places of its numbers among hmmc's."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hmmc.compiler import model_from_spec
from hmmc.convert.hmmconverter.dialect import Job
from hmmc.convert.hmmconverter.names import Names
from hmmc.convert.hmmconverter.native import has_native_factors, native_spec
from hmmc.convert.hmmconverter.numbers import Numbers, derived_tables
from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.structure.blueprint import END, START, Blueprint, LabelSet
from hmmc_runtime.toolkit.parts import Compiled, parts_of


class Machine:
    """Its states are the dialect's without Start and End, so state k there is k - 1 here."""

    def __init__(self, job: Job) -> None:
        self._model, self._names = job.model, Names(job)
        native = model_from_spec(native_spec(job, formulas=False))
        compiled, self.initial, _ = parts_of(native)
        self.compiled = Compiled(self._with_all_labels(compiled.blueprint), compiled.kernels)
        blueprint = self.compiled.blueprint
        self._spans = {each.name: blueprint.span_of(each) for each in blueprint.emissions}
        self._tables = [
            self._spans[self._model.table_ids.name(k)] for k in range(len(job.model.tables))
        ]
        self._live = np.array([not edge.is_void for edge in job.model.edges])

    def _with_all_labels(self, blueprint: Blueprint) -> Blueprint:
        """A prior may give a label that no state has, and so rule out the others."""
        sets = zip(self._model.label_sets, self._names.labels, strict=True)
        declared = {each.name: tuple(known.values()) for each, known in sets}
        full = (
            LabelSet(each.name, tuple(dict.fromkeys(each.labels + declared.get(each.name, ()))))
            for each in blueprint.label_sets
        )
        return replace(blueprint, label_sets=tuple(full))

    @cached_property
    def _transitions(self) -> Ints:
        """For each edge that is not void, its number among the native transitions."""
        own, end = self.compiled.blueprint.transitions, self._model.end
        states = {START: 0, END: end} | {k - 1: k for k in range(1, end)}
        pairs = zip(own.sources, own.targets, strict=True)
        numbers = {(states[a], states[b]): number for number, (a, b) in enumerate(pairs)}
        return indices([numbers[e.source, e.target] for e in self._model.edges if not e.is_void])

    @cached_property
    def _transition_values(self) -> Ints:
        """All rows are plain numbers, and stand last among the values, in the same order."""
        n_transitions = len(self.compiled.blueprint.transitions.sources)
        return len(self.initial) - n_transitions + self._transitions

    def _by_edge(self, live: Floats) -> Floats:
        every = np.zeros(len(self._live))
        every[self._live] = live
        return every

    def numbers(self, values: Floats) -> Numbers:
        return Numbers(
            values[: len(self._model.parameters)],
            tuple(values[span] for span in self._tables),
            self._by_edge(values[self._transition_values]),
        )

    def values(self, numbers: Numbers) -> Floats:
        values = self.initial.copy()
        values[: len(numbers.parameters)] = numbers.parameters
        values[self._transition_values] = numbers.transitions[self._live].clip(0)
        for span, table in zip(self._tables, numbers.tables, strict=True):
            values[span] = table
        for k, table in derived_tables(self._model, numbers.tables).items():
            if not has_native_factors(self._model.states[k]):
                values[self._spans[f"S.{k}"]] = table
        return values

    def edge_counts(self, counts: Floats) -> Floats:
        return self._by_edge(counts[self.compiled.entry_map.transitions][self._transitions])

    def word_counts(self, counts: Floats, states: Iterable[int]) -> list[Floats]:
        """The counts of these states' emissions. States that share one are counted together."""
        names = dict.fromkeys(filter(None, map(self._names.emission, states)))
        return [counts[self._spans[name]] for name in names]
