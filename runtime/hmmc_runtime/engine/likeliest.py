"""Choosing a cell for each letter from its posteriors."""

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices

_FEW_CELLS = 32  # NumPy is slow along rows this short, so those are taken a column at a time


def likeliest_cells(posteriors: Floats, labels: Ints) -> Ints:
    """For each row of cells' posteriors, the likeliest cell of the likeliest label. The first
    wins a tie."""
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    if len(labels) > _FEW_CELLS:
        best = distinct[np.add.reduceat(posteriors[:, order], firsts, axis=1).argmax(axis=1)]
        return indices(np.where(labels == best[:, None], posteriors, -1).argmax(axis=1))
    columns, cells = posteriors.T[order], order.astype(np.int8)
    totals, winners = [], []
    for first, stop in zip(firsts.tolist(), [*firsts[1:].tolist(), len(order)], strict=True):
        own = columns[first:stop]
        totals.append(own[0] + own[1:].sum(axis=0) if len(own) > 1 else own[0])
        winners.append(_at_highest(list(own), list(cells[first:stop])))
    return _at_highest(totals, winners)


def _at_highest(values: list[Floats], choices: list[Ints]) -> Ints:
    """In each place, the choice that goes with the first of the highest values."""
    highest, chosen = values[0], np.full(len(values[0]), choices[0], np.int8)
    for own, choice in zip(values[1:], choices[1:], strict=True):
        chosen += (own > highest) * (choice - chosen)  # a mask would mispredict its branches
        highest = np.maximum(highest, own)
    return chosen
