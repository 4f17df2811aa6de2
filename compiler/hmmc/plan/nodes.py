"""States spelled out as *nodes*, each of which reads one word or nothing.

A state with a duration becomes a row of nodes, one for each time that it reads. With a minimum, the
last of them has the state's transitions. With a table, each leads to a silent node that has them,
by an edge whose weight is the probability of that duration.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

from hmmc_runtime.structure.blueprint import END, NO_STATE, ONE, START, State, Transitions

LEAST_CHAIN = 16  # nodes; a shorter row is not worth sweeps of its own


class Node(NamedTuple):
    state: int
    name: str


class Link(NamedTuple):
    source: int  # a node, or START
    target: int  # a node, or END
    entry: int | None  # None within a stay
    stop: int | None = None  # if the weight is the sum of the entries up to this one


@dataclass(frozen=True, slots=True)
class Nodes:
    reading: tuple[Node, ...]  # each state's first, then the others; the chains come last
    silent: tuple[Node, ...]  # each after those that lead to it
    links: tuple[Link, ...]
    chains: tuple[range, ...]  # the inner nodes of long minima; see steps/chains.h


def spell_out(states: tuple[State, ...], silent: tuple[int, ...], moves: Transitions) -> Nodes:
    readers = [i for i, state in enumerate(states) if state.emission is not None]
    lengths = {i: duration.length if (duration := states[i].duration) else 1 for i in readers}
    tables = {i: d.span for i in readers if (d := states[i].duration) and d.first is not None}
    chained = [i for i in readers if lengths[i] - 2 >= LEAST_CHAIN and i not in tables]
    inner = [(i, time) for i in chained for time in range(1, lengths[i] - 1)]
    later = [(i, time) for i in readers for time in range(1, lengths[i])]
    reading = [*((i, 0) for i in readers), *sorted(set(later) - set(inner)), *inner]
    exits = [(i, lengths[i]) for i in tables]
    numbers = {key: n for n, key in enumerate([*reading, *exits, *((i, 0) for i in silent)])}
    numbers |= {(START, 0): START, (END, 0): END}

    links = [Link(numbers[i, time - 1], numbers[i, time], None) for i, time in later]
    for i, span in tables.items():
        leave = numbers[i, lengths[i]]
        links += [Link(numbers[i, time], leave, span.start + time) for time in range(lengths[i])]
    for entry, source, target in zip(itertools.count(moves.first), moves.sources, moves.targets):
        last = numbers[source, lengths.get(source, 1) - (source not in tables)]
        links.append(Link(last, last if target == source else numbers[target, 0], entry))
    # Without an end state, a record may stop after any word. A stay then lasts at least so long.
    for i, time in reading if END not in moves.targets else ():
        rest = (tables[i].start + time, tables[i].stop) if i in tables else (ONE, None)
        links.append(Link(numbers[i, time], END, *rest))

    def name(state: int, time: int) -> str:
        return states[state].name + f", time {time + 1}" * (lengths[state] > 1)

    return Nodes(
        tuple(Node(i, name(i, time)) for i, time in reading),
        (
            *(Node(NO_STATE, f"{states[i].name}, leaving") for i in tables),
            *(Node(i, states[i].name) for i in silent),
        ),
        tuple(links),
        tuple(range(numbers[i, 1], numbers[i, lengths[i] - 2] + 1) for i in chained),
    )
