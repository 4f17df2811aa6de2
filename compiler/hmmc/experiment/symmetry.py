"""Matching trained states to true ones, where the model's structure cannot tell them apart.

States are told apart by colour refinement: a state's colour is a hash of its own kind and of its
neighbours' colours, so a symmetry can only exchange states of equal colour.
"""

import zlib

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, indices
from hmmc_runtime.structure.blueprint import START, Blueprint, Emission
from hmmc_runtime.structure.terms import entries_of

Colours = NDArray[np.uint64]


class Symmetry:
    """The renamings of states that keep the transitions, the shared emissions and what is fixed.

    An *order* gives, for each true state, the trained state that plays its part. Its last two
    items stand for end and start, so that END and START index it.
    """

    def __init__(self, blueprint: Blueprint, entries: Floats, trains: Bools) -> None:
        transitions, self._size = blueprint.transitions, len(blueprint.states) + 2
        self._sources = indices(transitions.sources) % self._size
        self._targets = indices(transitions.targets) % self._size
        self._keys = self._sources * self._size + self._targets
        self._by_key = np.argsort(self._keys)

        fixed = np.where(trains, -1.0, entries.round(12))
        # One step of each record is too little to hold a state in its place.
        fixed_edges = np.where(
            indices(transitions.sources) == START, -1.0, fixed[transitions.first : -1]
        )
        self._edge_kinds = _mixed(np.unique(fixed_edges, return_inverse=True)[1].astype(np.uint64))
        self.emission_kinds = [
            zlib.crc32(fixed[entries_of(blueprint, e)].tobytes() + _form_of(e).encode())
            for e in blueprint.emissions
        ]
        silent = len(self.emission_kinds)
        self._emissions = indices(
            [silent if s.emission is None else s.emission for s in blueprint.states]
            + [silent + 1, silent + 2]
        )
        kinds = np.array([*self.emission_kinds, 1, 2, 3], np.uint64)
        colours = kinds[self._emissions]
        for state, duration in blueprint.durations.items():
            colours[state] += zlib.crc32(b"%d" % duration.length + fixed[duration.span].tobytes())
        self._colours = self._refined(colours)
        _, classes, sizes = np.unique(self._colours, return_inverse=True, return_counts=True)
        self.movable: Ints = np.flatnonzero(sizes[classes] > 1)

    def best_order(self, gains: Floats) -> Ints:
        """`gains` is true x trained, over the movable states.

        If the best assignment is no symmetry, its best pair is pinned and the rest tried again.
        """
        identity, movable = np.arange(self._size), self.movable
        true, trained = self._colours, self._colours
        for _ in movable:
            if not np.array_equal(np.sort(true), np.sort(trained)):
                break
            allowed = true[movable, None] == trained[movable]
            rows, columns = linear_sum_assignment(np.where(allowed, gains, -np.inf), maximize=True)
            order = identity.copy()
            order[movable] = movable[columns]
            if self._is_symmetry(order):
                return order if gains[rows, columns].sum() > gains.trace() else identity
            row = np.where(allowed.sum(axis=1) > 1, gains[rows, columns], -np.inf).argmax()
            true = self._refined(true + (identity == movable[row]))
            trained = self._refined(trained + (identity == order[movable[row]]))
        return identity

    def edges(self, order: Ints) -> Ints:
        """For each true transition, the trained one that plays its part, if there is one."""
        keys = order[self._sources] * self._size + order[self._targets]
        places = np.searchsorted(self._keys, keys, sorter=self._by_key)
        return self._by_key.take(places, mode="clip")

    def _is_symmetry(self, order: Ints) -> bool:
        edges = self.edges(order)
        ties = set(zip(self._emissions.tolist(), self._emissions[order].tolist(), strict=True))
        return (
            np.array_equal(self._sources[edges], order[self._sources])
            and np.array_equal(self._targets[edges], order[self._targets])
            and np.array_equal(self._edge_kinds[edges], self._edge_kinds)
            and len(ties) == len(np.unique(self._emissions))
        )

    def _refined(self, colours: Colours) -> Colours:
        while True:
            own = _mixed(colours)
            ahead, behind, sharing = np.zeros((3, self._size + self._emissions.max()), np.uint64)
            np.add.at(ahead, self._sources, _mixed(own[self._targets] + self._edge_kinds))
            np.add.at(behind, self._targets, _mixed(own[self._sources] + self._edge_kinds))
            np.add.at(sharing, self._emissions, own)
            refined = own
            for part in (ahead[: self._size], behind[: self._size], sharing[self._emissions]):
                refined = _mixed(refined) + part
            if len(np.unique(refined)) <= len(np.unique(colours)):
                return refined
            colours = refined


def _form_of(emission: Emission) -> str:
    families = [
        (each.family, each.columns, each.helper, [p for p in each.programs if len(p) > 1])
        for each in emission.components
    ]
    return f"{emission.order} {emission.reads}{families or ''}"


def _mixed(numbers: Colours) -> Colours:
    """A hash of each number, so that sums of hashes tell multisets apart."""
    for _ in range(2):
        numbers = (numbers + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        numbers ^= numbers >> np.uint64(29)
    return numbers
