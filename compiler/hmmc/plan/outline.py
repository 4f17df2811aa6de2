"""A model with every name resolved to an index, before any kernel is chosen."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hmmc.language import spec as specs
from hmmc.language.emissions import derivation_order
from hmmc.language.spec import Spec
from hmmc.language.topology import silent_order
from hmmc.language.variables import Variables
from hmmc.plan.nodes import Nodes, spell_out
from hmmc.plan.values import ValueVector, gather_values, plan_transitions
from hmmc.plan.varying import plan_varying
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.blueprint import (
    MAIN_LABELS,
    NO_COLUMN,
    Component,
    Duration,
    Emission,
    Factor,
    LabelSet,
    State,
    Transitions,
    Varying,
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
    nodes: Nodes
    varying: Varying | None
    n_columns: int

    @cached_property
    def reading(self) -> list[Emission]:
        """The emission of each node that has one."""
        return [self.emissions[number] for number in self.emission_numbers]

    @cached_property
    def emission_numbers(self) -> list[int]:
        return [self.states[node.state].emission or 0 for node in self.nodes.reading]

    @cached_property
    def letters(self) -> list[tuple[int, int]]:
        """The state of each reading node, with each place in its word."""
        words = zip(self.nodes.reading, self.reading, strict=True)
        return [(node.state, i) for node, e in words for i in range(sum(e.reads))]

    @property
    def cell_states(self) -> tuple[int, ...]:
        return (*(state for state, _ in self.letters), *(node.state for node in self.nodes.silent))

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


def _duration(state: specs.State, vector: ValueVector) -> Duration | None:
    if state.duration and state.duration.table:
        table = vector.groups["distribution", state.duration.table]
        return Duration(table.size, table.first)
    return Duration(state.duration.least) if state.duration and state.duration.least > 1 else None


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
        (x, y), outer = e.reads[:2], e.reads[2:]
        emissions.append(
            Emission(e.name, e.order, x, y, first, factors, components, e.has_letters, outer)
        )

    sets: dict[str, dict[str, int]] = {MAIN_LABELS: {}}
    sets |= {name: {} for state in spec.states if state.emit for name in state.labels}
    states = []
    for state in spec.states:
        number = numbers[state.emit] if state.emit else None
        size = 0 if number is None else sum(emissions[number].reads)
        labels = tuple(
            tuple(
                known.setdefault(label, len(known))
                for label in (state.labels.get(name, (NO_LABEL,)) * size)[:size]
            )
            for name, known in sets.items()
        )
        states.append(
            State(state.name, number, labels, state.takes_priors, _duration(state, vector))
        )
    by_name = {state.name: index for index, state in enumerate(states)}
    transitions = plan_transitions(spec, variables, vector, n_entries)
    silent = tuple(by_name[name] for name in silent_order(spec))
    return Outline(
        spec.alphabet,
        vector,
        tuple(emissions),
        tuple(states),
        tuple(LabelSet(name, tuple(known)) for name, known in sets.items()),
        transitions,
        spell_out(tuple(states), silent, transitions),
        plan_varying(spec, variables),
        len(spec.columns),
    )
