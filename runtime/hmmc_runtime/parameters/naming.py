"""Naming a model's entries in messages."""

from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Bools
from hmmc_runtime.errors import listing
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.formulas import values_in

_MOST_PLACES = 8


def name_entries(blueprint: Blueprint, chosen: Bools) -> str:
    places = list(_places(blueprint, chosen))
    more = f"; and {len(places) - _MOST_PLACES:,} more" if len(places) > _MOST_PLACES else ""
    return "; ".join(places[:_MOST_PLACES]) + more


def _places(blueprint: Blueprint, chosen: Bools) -> Iterator[str]:
    for group in blueprint.groups:
        own = np.flatnonzero(chosen[group.first : group.first + group.size]).tolist()
        if own and group.kind == "parameter":
            yield f"parameter {group.name!r}"
        elif own and group.kind == "distribution":
            yield f"{listing(group.over[i] for i in own)} of distribution {group.name!r}"
    for emission in blueprint.emissions:
        if len(own_words := np.flatnonzero(chosen[blueprint.span_of(emission)])):
            words = (blueprint.alphabet.word(i, emission.width) for i in own_words[:_MOST_PLACES])
            yield f"{listing(words, total=len(own_words))} of emission {emission.name!r}"
        for each in emission.components:
            if any(chosen[values_in(program)].any() for program in each.programs):
                column = blueprint.columns[each.columns[0]]
                yield f"column {column.name!r} of emission {emission.name!r}"
    t, name = blueprint.transitions, blueprint.state_name
    for edge in np.flatnonzero(chosen[t.first : -1]).tolist():
        yield f"{name(t.sources[edge])!r} -> {name(t.targets[edge])!r}"
