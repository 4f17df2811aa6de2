"""A model with every name resolved to an index, before any kernel is chosen."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hmmc.language import spec as specs
from hmmc.language.emissions import derivation_order
from hmmc.language.spec import Spec
from hmmc.language.topology import silent_order
from hmmc.language.variables import Variables
from hmmc.plan.values import ValueVector, gather_values, plan_transitions
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.blueprint import (
    END,
    MAIN_LABELS,
    NO_COLUMN,
    ONE,
    Component,
    Emission,
    Factor,
    LabelSet,
    State,
    Transitions,
)

NO_LABEL = "."


@dataclass(frozen=True)
class Outline:
    alphabet: Alphabet
    vector: ValueVector
    emissions: tuple[Emission, ...]
    states: tuple[State, ...]
    label_sets: tuple[LabelSet, ...]
    transitions: Transitions
    silent: tuple[int, ...]  # each after those that lead to it

    @cached_property
    def reading(self) -> dict[int, Emission]:
        """The emission of each state that has one."""
        return {
            i: self.emissions[s.emission]
            for i, s in enumerate(self.states)
            if s.emission is not None
        }

    @cached_property
    def edges(self) -> list[tuple[int, int, int]]:
        """Source, target and entry. Without an end state, any reading state may stop at no cost."""
        t = self.transitions
        edges = list(
            zip(t.sources, t.targets, range(t.first, t.first + len(t.sources)), strict=True)
        )
        return edges if END in t.targets else edges + [(state, END, ONE) for state in self.reading]

    @cached_property
    def letters(self) -> list[tuple[int, int]]:
        """Each reading state with each place in its word."""
        return [(state, i) for state, e in self.reading.items() for i in range(e.x + e.y)]

    @property
    def cell_states(self) -> tuple[int, ...]:
        return (*(state for state, _ in self.letters), *self.silent)

    @cached_property
    def classes(self) -> tuple[int, ...]:
        """For each of the letters, a number shared by those that labels and priors weight alike."""
        found: dict[tuple[int, ...], int] = {}
        keys = [
            (self.states[state].takes_priors, *(labels[i] for labels in self.states[state].labels))
            for state, i in self.letters
        ]
        return tuple(found.setdefault(key, len(found)) for key in keys)


def _components(
    spec: Spec, emission: specs.Emission, variables: Variables, vector: ValueVector
) -> Iterator[Component]:
    columns = {column.name: index for index, column in enumerate(spec.columns)}
    for each in emission.components:
        programs = tuple(
            (vector.groups["family", emission.name].first + entry,)
            if isinstance(entry, int)
            else variables.program(entry)
            for entry in each.entries
        )
        helper = (
            (columns[each.helper], 1.0)
            if isinstance(each.helper, str)
            else (NO_COLUMN, each.helper)
        )
        read = tuple(columns[name] for name in each.columns)
        yield Component(each.family.name, read, *helper, programs, each.pseudocount)


def outline_of(spec: Spec) -> Outline:
    assert spec.alphabet
    variables = Variables(spec)
    vector = gather_values(spec, variables)
    ordered = derivation_order(spec)
    numbers = {emission.name: index for index, emission in enumerate(ordered)}
    emissions, n_entries = [], len(vector.values)
    for e in ordered:
        factors = tuple(
            Factor(numbers[f.source], f.take or (), f.at or (), f.complement) for f in e.factors
        )
        own = vector.groups.get(("emission", e.name))
        first = own.first if own else n_entries
        n_entries += 0 if own else len(spec.alphabet.symbols) ** e.width
        components = tuple(_components(spec, e, variables, vector))
        emissions.append(
            Emission(e.name, e.order, e.x, e.y, first, factors, components, e.has_letters)
        )

    sets: dict[str, dict[str, int]] = {MAIN_LABELS: {}}
    sets |= {name: {} for state in spec.states if state.emit for name in state.labels}
    states = []
    for state in spec.states:
        number = numbers[state.emit] if state.emit else None
        size = 0 if number is None else emissions[number].x + emissions[number].y
        labels = tuple(
            tuple(
                known.setdefault(label, len(known))
                for label in (state.labels.get(name, (NO_LABEL,)) * size)[:size]
            )
            for name, known in sets.items()
        )
        states.append(State(state.name, number, labels, state.takes_priors))
    by_name = {state.name: index for index, state in enumerate(states)}
    return Outline(
        spec.alphabet,
        vector,
        tuple(emissions),
        tuple(states),
        tuple(LabelSet(name, tuple(known)) for name, known in sets.items()),
        plan_transitions(spec, variables, vector, n_entries),
        tuple(by_name[name] for name in silent_order(spec)),
    )
