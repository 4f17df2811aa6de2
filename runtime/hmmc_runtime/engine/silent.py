"""The silent states between two that read. In most models there is only one way through them,
so a kernel need not list its visits."""

import functools
import graphlib
import weakref
from collections.abc import Iterable, Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Ints, distinct, expand_runs, indices, starts_of
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.runs import groups
from hmmc_runtime.structure.blueprint import END, GAP, START, Blueprint


class SilentWays:
    def __init__(self, blueprint: Blueprint) -> None:
        self._size, self._has_end = len(blueprint.states) + 2, blueprint.has_end
        silent = {i for i, state in enumerate(blueprint.states) if state.emission is None}
        self._sources: dict[int, list[int]] = {s: [] for s in (*range(self._size - 2), END)}
        for source, target in blueprint.successions:
            self._sources[target].append(source)
        # A bit for the start, and for each state that reads, from which silent moves lead here.
        self._origins = {s: 1 << (s - START) for s in range(START, self._size - 2)}
        among = {state: silent.intersection(self._sources[state]) for state in silent}
        for state in graphlib.TopologicalSorter(among).static_order():
            self._origins[state] = self._arriving(state)
        self.exist = bool(silent)
        self.are_unique = not silent or all(
            self._arriving(state) == sum(self._origins[source] for source in sources)
            for state, sources in self._sources.items()
        )
        self._known: dict[int, list[int]] = {}

    def _arriving(self, state: int) -> int:
        return functools.reduce(int.__or__, (self._origins[s] for s in self._sources[state]), 0)

    def filled(self, chunks: Iterable[Ints]) -> Iterator[Ints]:
        """The chunks of `Routes.state_chunks`, from the same without their silent states."""
        last = END
        for states in filter(len, chunks):
            moves = (np.append(last, states[:-1]) - END) * self._size + (states - END)
            kinds, last = distinct(moves), int(states[-1])
            steps = [self._steps(kind) for kind in kinds.tolist()]
            lengths, listed = indices([*map(len, steps)]), np.concatenate(steps, dtype=np.int32)
            moves, firsts = kinds.searchsorted(moves), starts_of(lengths)
            for first, stop in groups(starts_of(lengths[moves])):
                owners, places = expand_runs(lengths[own := moves[first:stop]])
                yield listed[firsts[own][owners] + places]

    def _steps(self, move: int) -> list[int]:
        """The silent states on the way, and then the state that the move leads to."""
        if move not in self._known:
            before, after = (number + END for number in divmod(move, self._size))
            is_idle = after < 0 and (not self._has_end or (before < 0 and GAP in (before, after)))
            way = [] if is_idle else self._between(max(before, START), END if after < 0 else after)
            self._known[move] = [*way, after]
        return self._known[move]

    def _between(self, source: int, target: int) -> list[int]:
        way, bit = [target], self._origins[source]
        while True:
            earlier = next((s for s in self._sources[way[-1]] if self._origins[s] & bit), source)
            if earlier == source:
                return way[:0:-1]
            way.append(earlier)


_ways = weakref.WeakKeyDictionary[Compiled, SilentWays]()


def silent_ways(compiled: Compiled) -> SilentWays:
    if compiled not in _ways:
        _ways[compiled] = SilentWays(compiled.blueprint)
    return _ways[compiled]
