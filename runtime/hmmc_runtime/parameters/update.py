"""The M-step: the values that make a set of counts most likely."""

import numpy as np

from hmmc_runtime.arrays import Bools, Floats, Ints, indices, ratio, sum_by
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.general import GeneralProblem


class Update:
    """Products of constants, p, 1-p and distribution entries have a closed form. Values that
    stand in any other formula are left to a numerical search.

    `pseudocount`, if given, replaces the model's own.
    """

    def __init__(self, entry_map: EntryMap, free: Bools, pseudocount: float | None = None) -> None:
        blueprint, groups = entry_map.blueprint, entry_map.blueprint.groups
        self._map = entry_map
        self._free = free
        self._pseudocounts = np.array(blueprint.pseudocounts, dtype=float)
        self._transition_pseudocounts = np.array(blueprint.transitions.pseudocounts, dtype=float)
        if pseudocount is not None:
            self._pseudocounts[:] = pseudocount
            self._transition_pseudocounts[:] = 0

        row_sizes = np.repeat(indices([g.row for g in groups]), [g.size // g.row for g in groups])
        self._n_rows = len(row_sizes)
        self._rows: Ints = np.repeat(np.arange(self._n_rows), row_sizes)
        parameters = [group for group in groups if group.kind == "parameter"]
        self._parameters = indices([group.first for group in parameters])
        self._low = np.array([group.low for group in parameters], dtype=float)
        self._high = np.array([group.high for group in parameters], dtype=float)
        self._general = GeneralProblem(blueprint, free)

    def __call__(self, values: Floats, entries: Floats, counts: Floats) -> Floats:
        size, rows, parameters = len(values), self._rows, self._parameters
        seen = self._map.value_counts(counts, entries)
        totals, transition_counts = seen, counts[self._map.transitions]
        if self._transition_pseudocounts.any():
            extra = np.zeros_like(counts)
            possible = entries[self._map.transitions] > 0
            extra[self._map.transitions] = self._transition_pseudocounts * possible
            totals = seen + self._map.value_counts(extra, entries)
            transition_counts = transition_counts + extra[self._map.transitions]

        # Zeros stay zero, and a row without counts keeps its values.
        observed = self._sum_rows(seen[:size] + seen[size:]) > 0
        closed = self._free & ~self._general.searched & observed[rows]
        own = (totals[:size] + self._pseudocounts * (values > 0)) * closed
        shares = ratio(own, self._sum_rows(own)[rows])
        masses = np.maximum(1 - self._sum_rows(values * ~closed), 0)
        updated = np.where(self._sum_rows(own)[rows] * closed > 0, shares * masses[rows], values)

        old, ours = values[parameters], own[parameters]
        theirs = (totals[size + parameters] + self._pseudocounts[parameters] * (old < 1)) * closed[
            parameters
        ]
        estimates = ratio(ours, ours + theirs).clip(self._low, self._high)
        updated[parameters] = np.where(ours + theirs > 0, estimates, old)

        if self._general.searched.any():
            updated = self._general.maximise(updated, totals, self._pseudocounts, transition_counts)
        return updated

    def randomised(self, values: Floats, generator: "np.random.Generator") -> Floats:
        """Uniform draws for the free values. Zeros stay zero."""
        drawn = self._free & (values != 0)
        draws = generator.exponential(size=len(values)) * drawn
        masses = self._sum_rows(values * drawn)
        result = np.where(
            drawn, ratio(draws * masses[self._rows], self._sum_rows(draws)[self._rows]), values
        )
        parameters = self._parameters
        uniform = generator.uniform(self._low, self._high)
        result[parameters] = np.where(drawn[parameters], uniform, values[parameters])
        return self._general.toward_feasible(result, values)

    def n_free(self, values: Floats) -> int:
        """The degrees of freedom."""
        live = self._free & (values != 0)
        per_row = np.maximum(self._sum_rows(live * 1.0) - 1, 0)
        return int(per_row.sum() + self._free[self._parameters].sum())

    def _sum_rows(self, numbers: Floats) -> Floats:
        return sum_by(self._rows, numbers, self._n_rows)
