"""Checks of the graph: every state lies on a path, and silent states form no cycle."""

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Mapping

from hmmc.language.faults import Faults
from hmmc.language.spec import Spec


def check_topology(spec: Spec, faults: Faults) -> None:
    if not any(state.emit is not None for state in spec.states):
        faults.add(spec.place, "no state reads a letter", 'add a <state> with emit="..."')
    successors, predecessors = defaultdict(list), defaultdict(list)
    for state in spec.rows:
        for edge in state.edges:
            successors[state.name].append(edge.target)
            predecessors[edge.target].append(state.name)

    reached = _reachable(["start"], successors)
    # A transition to an unknown state has been reported, and may have been meant for the end.
    unknown = set(predecessors) - {state.name for state in spec.states}
    ending = _reachable(unknown, predecessors)
    for state in spec.states:
        if state.name not in reached and "" not in successors["start"]:
            faults.add(
                state.place,
                f"state {state.name!r} cannot be reached from the start",
                "add a transition to it, or remove it",
            )
        if "end" in predecessors and state.name not in ending:
            faults.add(
                state.place,
                f"state {state.name!r} cannot reach the end",
                "add a transition that leads toward 'end'",
            )
    try:
        silent_order(spec)
    except graphlib.CycleError as error:
        cycle = error.args[1]
        place = next(state.place for state in spec.states if state.name == cycle[0])
        faults.add(
            place,
            f"silent states form a cycle: {' -> '.join(map(repr, cycle))}",
            "let one of them emit, or remove a transition",
        )


def silent_order(spec: Spec) -> list[str]:
    """The silent states, each after those that lead to it."""
    before: dict[str, list[str]] = {state.name: [] for state in spec.states if state.emit is None}
    for state in spec.states:
        for edge in state.edges if state.emit is None else ():
            if edge.target in before:
                before[edge.target].append(state.name)
    return list(graphlib.TopologicalSorter(before).static_order())


def _reachable(origins: Iterable[str], neighbours: Mapping[str, list[str]]) -> set[str]:
    found = set(origins)
    waiting = list(found)
    while waiting:
        new = set(neighbours.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found
