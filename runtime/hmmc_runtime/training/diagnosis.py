"""Warnings about training that runs, but cannot give what the user hopes for."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, indices
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.errors import listing, warn
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.parameters.families import FamilyUpdate
from hmmc_runtime.parameters.naming import name_entries
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.formulas import run_program, values_in
from hmmc_runtime.training.progress import Attempt

_MOST_ALIKE = 8  # compared, among the states with equal emissions
_MOST_PAIRS = 100


def warn_of_single_letters(data: Dataset, blueprint: Blueprint) -> None:
    """A flat list of letters, or a file with one on each line, is read as many records."""
    if blueprint.sequences > 1 or data.rows is not None or not 1 < data.letters.length <= len(data):
        return
    if data.lengths.max() == 1:
        source = "".join(f"{name}: " for _, name in data.files[:1] if name)
        fix = "put a line >NAME first" if source else "join them, or wrap the list in another"
        warn(
            f"{source}none of the {len(data):,} records has more than one letter, so they show no "
            f"transition between letters. If they are one sequence, {fix}"
        )


def warn_of_twins(compiled: Compiled, entries: Floats, free: Bools) -> None:
    """If swapping two states leaves the model as it is, every update treats them alike."""
    blueprint = compiled.blueprint
    alike = itertools.islice(_alike_pairs(blueprint, entries, free), _MOST_PAIRS)
    pairs = [
        (a, b) for a, b in alike if blueprint.states[a].duration == blueprint.states[b].duration
    ]
    if not pairs or blueprint.varying:
        return
    ends = indices([blueprint.transitions.sources, blueprint.transitions.targets]).T
    probabilities = entries[compiled.entry_map.transitions]
    for a, b in pairs:
        near = np.isin(ends, (a, b)).any(axis=1)
        edges = dict(zip(map(tuple, ends[near].tolist()), probabilities[near], strict=True))
        swap = {a: b, b: a}
        swapped = [edges.get((swap.get(s, s), swap.get(t, t)), 0) for s, t in edges]
        if np.allclose(swapped, probabilities[near], rtol=1e-12, atol=0):
            warn(
                f"states {blueprint.state_name(a)!r} and {blueprint.state_name(b)!r} start "
                "identical, so training cannot separate them: "
                "change their values, or use --random-start"
            )
            return


def _alike_pairs(blueprint: Blueprint, entries: Floats, free: Bools) -> Iterator[tuple[int, int]]:
    """States whose emissions are equal now, and could come to differ."""
    readers = defaultdict(list)
    for index, state in enumerate(blueprint.states):
        readers[state.emission].append(index)
    alike = defaultdict(list)
    for number, e in enumerate(blueprint.emissions):
        span, programs = blueprint.span_of(e), [p for each in e.components for p in each.programs]
        if not e.factors and (free[span].any() or any(free[values_in(p)].any() for p in programs)):
            numbers = tuple(run_program(program, entries) for program in programs)
            columns = tuple((each.family, each.columns, each.helper) for each in e.components)
            key = e.order, e.reads, entries[span].tobytes(), columns, numbers
            alike[key].append(readers[number][:_MOST_ALIKE])
    for emissions in alike.values():
        for some, others in itertools.combinations(emissions[:_MOST_ALIKE], 2):
            yield from itertools.product(some, others)


def warn_of_result(compiled: Compiled, before: Floats, result: Attempt, signed: Bools) -> None:
    """`signed` are the values for which 0 is a number like any other."""
    blueprint = compiled.blueprint
    if result.unvisited:
        noun = "state" if len(result.unvisited) == 1 else "states"
        names = listing(map(blueprint.state_name, result.unvisited))
        warn(f"training never visited {noun} {names}")
    old, new = compiled.entry_map.entries(before), compiled.entry_map.entries(result.values)
    lost = (old > 0) & (new == 0)
    lost[len(before) : blueprint.transitions.first] = False  # derived emissions just follow
    lost[compiled.entry_map.varying_entries] = False
    lost[: len(signed)] &= ~signed
    if lost.any():
        warn(
            "training drove probabilities to zero, where they stay: "
            f"{name_entries(blueprint, lost)}. A pseudocount prevents that"
        )


def warn_of_collapse(blueprint: Blueprint, families: FamilyUpdate, values: Floats) -> None:
    for emission, term in itertools.islice(families.collapsed(values), _MOST_ALIKE):
        states = listing(state.name for state in blueprint.states if state.emission == emission)
        columns = listing(blueprint.columns[column].name for column in term.example.columns)
        warn(
            f"in state {states}, the variance of {columns} has collapsed to its floor: the state "
            "holds a single value. Fix its spread, tie it to the others', or use fewer states"
        )
