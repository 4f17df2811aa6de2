"""What Baum-Welch climbs: ln P, plus each pseudocount times the logarithm of what it counts."""

import numpy as np

from hmmc_runtime.basics.arrays import Floats, logarithm, ratio
from hmmc_runtime.parameters.general import counted_range
from hmmc_runtime.parameters.slopes import slopes_of
from hmmc_runtime.parameters.update import Update


class Objective:
    """What is 0 under the values `start` has no pseudocount, since it stays so."""

    def __init__(self, update: Update, start: Floats) -> None:
        self._update, self._map = update, update.entry_map
        floors, ceilings = counted_range(update.low, update.high)
        self._pseudocounts = update.pseudocounts * update.movable(start)
        self._limits = np.stack((floors, ceilings))
        self._counted = self._pseudocounts > 0
        entries = self._map.entries(start)
        self._added = np.zeros(len(entries))
        self._added[self._map.transitions] = update.transition_pseudocounts
        self._added *= entries > 0

    def prior(self, values: Floats, entries: Floats) -> float:
        margins, has_added = abs(values - self._limits)[self._counted], self._added > 0
        total = self._pseudocounts[self._counted] @ logarithm(margins)
        total += self._added[has_added] @ logarithm(entries[has_added])
        return float(total) + (self._update.families.prior(values) if self._update.families else 0)

    def slopes(self, values: Floats, entries: Floats, counts: Floats) -> Floats:
        """Its derivative by each value alone, from the counts of an E-step under them."""
        counts, families = counts.copy(), self._update.families
        counts[: len(entries)] += self._added
        if families:
            counts[len(entries) :] += families.added_sums
        own = ratio(self._pseudocounts, values - self._limits).sum(axis=0)
        return np.asarray(slopes_of(self._map, entries, counts).entries[: len(own)] + own)

    def allows(self, values: Floats, entries: Floats, before: Floats) -> bool:
        """Whether they make a model that has all the paths of the entries `before`."""
        families, transitions = self._update.families, self._map.transitions
        return bool(
            np.isfinite(entries).all()
            and not ((entries == 0) & (before > 0))[self._map.probabilities].any()
            and (entries[transitions] <= 1 + 1e-9).all()
            and all(problem.allows(values) for problem in self._update.problems)
            and (families is None or families.allows(values, before))
        )
