"""Weighted records on a kernel of interface 1, which knows no weights."""

from collections.abc import Callable

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.engine.calls import Outcome, Passes
from hmmc_runtime.native.abi import Fields


class PassesByWeight:
    """The units of equal weight are counted together."""

    def __init__(self, units: Ints, weights: Floats, passes_of: Callable[[Ints], Passes]) -> None:
        self._order = weights.argsort(kind="stable")
        self._weights, firsts = np.unique(weights[self._order], return_index=True)
        self._passes = [passes_of(own) for own in np.split(units[self._order], firsts[1:])]

    def run(self, changes: Fields) -> Outcome:
        scores, total = [], np.zeros(1)
        for weight, passes in zip(self._weights, self._passes, strict=True):
            outcome = passes.run(changes)
            scores.append(outcome.scores)
            total = total + weight * outcome.statistics
        return Outcome(np.concatenate(scores)[self._order.argsort()], total)
