"""Checks of the graph: every state lies on a path, and silent states form no cycle."""

import graphlib
from collections.abc import Iterator, Mapping

from hmmc.language.faults import Faults
from hmmc.language.spec import Spec, State
from hmmc_runtime.basics.graphs import neighbours_of, spread
from hmmc_runtime.errors import listing

Neighbours = Mapping[str, list[str]]


def check_topology(spec: Spec, faults: Faults) -> None:
    if "state" not in faults.nameless:
        if all(state.emit is None for state in spec.states):
            faults.add(spec.place, "no state reads a letter", 'add a <state> with emit="..."')
        _check_paths(spec, faults)
    try:
        silent_order(spec)
    except graphlib.CycleError as error:
        cycle = error.args[1]
        place = next(state.place for state in spec.states if state.name == cycle[0])
        cause = f"silent states form a cycle: {' -> '.join(map(repr, cycle))}"
        faults.add(place, cause, "let one of them emit, or remove a transition")


def silent_order(spec: Spec) -> list[str]:
    """The silent states, each after those that lead to it."""
    before: dict[str, list[str]] = {state.name: [] for state in spec.states if state.emit is None}
    for state in spec.states:
        for edge in state.edges if state.emit is None else ():
            if edge.target in before:
                before[edge.target].append(state.name)
    return list(graphlib.TopologicalSorter(before).static_order())


def _check_paths(spec: Spec, faults: Faults) -> None:
    """A transition that is missing or could not be read has the target "", and may go anywhere."""
    edges = [(row.name, to) for row in spec.rows for to in [e.target for e in row.edges] or [""]]
    successors, predecessors = neighbours_of(edges), neighbours_of((b, a) for a, b in edges)

    if "" not in (reached := spread(["start"], successors)):
        for state, others in _cut_off(spec, reached, successors, predecessors):
            cause = f"state {state.name!r} cannot be reached from the start{others}"
            faults.add(state.place, cause, "add a transition to it, or remove it")
    if "end" in predecessors:
        # An unknown target has been reported, and may have been meant for the end.
        exits = set(predecessors) - {state.name for state in spec.states}
        ending = spread(exits, predecessors)
        for state, others in _cut_off(spec, ending, predecessors, successors):
            cause = f"state {state.name!r} cannot reach the end{others}"
            faults.add(state.place, cause, "add a transition that leads toward 'end'")


def _cut_off(
    spec: Spec, connected: set[str], onward: Neighbours, back: Neighbours
) -> Iterator[tuple[State, str]]:
    """The states to connect, each with a mention of those that it would bring along."""
    lost = [state for state in spec.states if state.name not in connected]
    lost.sort(key=lambda state: bool(set(back.get(state.name, ())) - {state.name}))
    names = {state.name for state in lost}
    for state in lost:
        if state.name not in connected:
            others = sorted((spread([state.name], onward, connected) - {state.name}) & names)
            connected |= {state.name, *others}
            yield state, f", nor can {listing(others)}" if others else ""
