"""Matching trained labels to true ones, where the states' structure differs but says little.

The extended casino fits its data as well with the loaded die in the states of the fair one. No
renaming of states undoes that, for one die has three states and the other two.
"""

from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.structure.blueprint import Blueprint


class LabelExchange:
    """Labels may trade places if each has one emission, all its own, and those are of one kind."""

    def __init__(self, blueprint: Blueprint, cell_labels: Ints, emission_kinds: list[int]) -> None:
        self._labels, self._n_states = cell_labels, len(blueprint.readers)
        self._states = blueprint.cell_states[: len(cell_labels)]
        examples = {
            (label, emission): state
            for label, state in zip(cell_labels.tolist(), self._states.tolist(), strict=True)
            if (emission := blueprint.states[state].emission) is not None
        }
        n_emissions, n_labels = (Counter(column) for column in zip(*examples, strict=True))
        own = [
            (label, emission_kinds[emission], state)
            for (label, emission), state in sorted(examples.items())
            if n_emissions[label] == n_labels[emission] == 1
        ]
        n_alike = Counter(kind for _, kind, _ in own)
        table = indices([each for each in own if n_alike[each[1]] > 1]).reshape(-1, 3)
        self.movable: Ints = table[:, 0]
        self._kinds, self._examples = table[:, 1], table[:, 2]

    def best(self, true: Ints, decoded: Ints, letters: Floats) -> tuple[Ints, Ints]:
        """The true label for each decoded one; and for each state, one that has its emission now.

        The arguments give the number of letters with each true and decoded label.
        """
        labels, states = np.arange(self._labels.max() + 1), np.arange(self._n_states)
        gains = shared_letters(self.movable, len(labels), true, decoded, letters)
        allowed = np.where(self._kinds[:, None] == self._kinds, gains, -np.inf)
        rows, columns = linear_sum_assignment(allowed, maximize=True)
        if gains[rows, columns].sum() > gains.trace():
            labels[self.movable[columns]] = self.movable
            moved = np.isin(self._labels, self.movable)
            places = np.searchsorted(self.movable, self._labels[moved])
            states[self._states[moved]] = self._examples[columns[places]]
        return labels, states


def shared_letters(chosen: Ints, size: int, true: Ints, decoded: Ints, letters: Floats) -> Floats:
    """True x decoded, over the chosen ones among `size` states or labels."""
    places = np.full(size, -1)
    places[chosen] = np.arange(len(chosen))
    table = np.zeros((len(chosen) + 1, len(chosen) + 1))  # the last is for all the others
    np.add.at(table, (places[true], places[decoded]), letters)
    return table[:-1, :-1]
