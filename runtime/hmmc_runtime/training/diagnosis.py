"""Warnings about training that runs, but cannot give what the user hopes for."""

import itertools
from collections import defaultdict

import numpy as np

from hmmc_runtime.arrays import Bools, Floats
from hmmc_runtime.blueprint import Blueprint
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.errors import listing, warn
from hmmc_runtime.training.progress import Attempt

_MOST_COMPARED = 8  # among the states with equal emissions


def warn_of_twins(compiled: Compiled, entries: Floats, free: Bools) -> None:
    """If swapping two states leaves the model as it is, every update treats them alike."""
    blueprint = compiled.blueprint
    alike = defaultdict(list)
    for index, state in enumerate(blueprint.states):
        if (
            state.emission is not None
            and not (emission := blueprint.emissions[state.emission]).factors
        ):
            span = blueprint.span_of(emission)
            if free[span].any():
                alike[emission.order, emission.x, emission.y, entries[span].tobytes()].append(index)
    pairs = [
        (a, b)
        for states in alike.values()
        for a, b in itertools.combinations(states[:_MOST_COMPARED], 2)
        if blueprint.states[a].emission != blueprint.states[b].emission
    ]
    if not pairs:
        return
    sources, targets = np.array([blueprint.transitions.sources, blueprint.transitions.targets])
    values = entries[compiled.entry_map.transitions]
    for a, b in pairs[:100]:
        near = np.isin(sources, (a, b)) | np.isin(targets, (a, b))
        edges = dict(
            zip(
                zip(sources[near].tolist(), targets[near].tolist(), strict=True),
                values[near],
                strict=True,
            )
        )
        swap = {a: b, b: a}
        if all(
            abs(edges.get((swap.get(s, s), swap.get(t, t)), 0) - p) <= 1e-15
            for (s, t), p in edges.items()
        ):
            names = f"{blueprint.state_name(a)!r} and {blueprint.state_name(b)!r}"
            warn(
                f"states {names} start identical, so training cannot separate them: "
                "change their values, or use --random-start"
            )
            return


def warn_of_result(compiled: Compiled, before: Floats, result: Attempt) -> None:
    blueprint = compiled.blueprint
    if result.unvisited:
        names = listing(map(blueprint.state_name, result.unvisited))
        warn(
            f"training never visited {'state' if len(result.unvisited) == 1 else 'states'} {names}"
        )
    old, new = compiled.entry_map.entries(before), compiled.entry_map.entries(result.values)
    lost = (old > 0) & (new == 0)
    if places := _describe(blueprint, lost):
        more = f" and {len(places) - 3} more" if len(places) > 3 else ""
        warn(
            "training drove probabilities to zero, where they stay: "
            f"{', '.join(places[:3])}{more}; a pseudocount prevents that"
        )


def _describe(blueprint: Blueprint, entries: Bools) -> list[str]:
    t, name = blueprint.transitions, blueprint.state_name
    edges = np.flatnonzero(entries[t.first : -1]).tolist()
    counts = (
        {
            e.name: int(entries[blueprint.span_of(e)].sum())
            for e in blueprint.emissions
            if not e.factors
        }
        if entries.any()
        else {}
    )
    return [
        *(f"{name(t.sources[i])!r} -> {name(t.targets[i])!r}" for i in edges),
        *(f"{n:,} in emission {emission!r}" for emission, n in counts.items() if n),
    ]
