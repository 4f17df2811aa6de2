"""The M-step: the values that make a set of counts most likely."""

import numpy as np

from hmmc_runtime.arrays import Bools, Floats, Ints, indices, ratio, sum_by
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.general import Evidence, general_problems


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

        # A parameter is a row of its own.
        row_sizes = np.repeat(indices([g.row for g in groups]), [g.size // g.row for g in groups])
        self._n_rows = len(row_sizes)
        self._rows: Ints = np.repeat(np.arange(self._n_rows), row_sizes)
        parameters = [group for group in groups if group.kind == "parameter"]
        self._parameters = indices([group.first for group in parameters])
        self._low = np.array([group.low for group in parameters], dtype=float)
        self._high = np.array([group.high for group in parameters], dtype=float)
        self._problems = general_problems(blueprint, free)
        self._searched = np.zeros_like(free)
        for problem in self._problems:
            self._searched[problem.members] = True

    def __call__(self, values: Floats, entries: Floats, counts: Floats) -> Floats:
        """A row without counts keeps its values, whatever its pseudocounts."""
        seen = self._map.value_counts(counts, entries)
        observed = seen.reshape(2, -1).sum(axis=0) + self._map.formula_counts(counts)
        movable = self._movable(values) & (self._row_totals(observed) > 0)
        evidence = self._evidence(seen, entries, counts)
        updated = self._closed_form(values, movable & ~self._searched, evidence)
        for problem in self._problems:
            problem.maximise(updated, movable, evidence)
        return updated

    def randomised(self, values: Floats, generator: "np.random.Generator") -> Floats:
        """Uniform draws for the values that training may change."""
        drawn, parameters = self._movable(values), self._parameters
        draws = generator.exponential(size=len(values)) * drawn
        shared_out = ratio(draws, self._row_totals(draws)) * self._masses(values, drawn)
        shared_out[parameters] = generator.uniform(self._low, self._high)
        result = np.where(drawn, shared_out, values)
        for problem in self._problems:
            problem.make_feasible(result, values)
        return result

    def n_free(self, values: Floats) -> int:
        """The degrees of freedom."""
        movable = self._movable(values)
        per_row = np.bincount(self._rows[movable], minlength=self._n_rows)
        return int(np.maximum(per_row - 1, 0).sum() + movable[self._parameters].sum())

    def _movable(self, values: Floats) -> Bools:
        """Zeros stay zero, be they p or 1 - p. Only a bound counts as one: inside a parameter's
        range, 0 and 1 are numbers like any other."""
        movable: Bools = values != 0
        p = values[self._parameters]
        is_zero = ((p == 0) & (self._low == 0)) | ((p == 1) & (self._high == 1))
        movable[self._parameters] = (self._low < self._high) & ~is_zero
        return movable & self._free

    def _evidence(self, seen: Floats, entries: Floats, counts: Floats) -> Evidence:
        transitions = self._map.transitions
        added = self._transition_pseudocounts * (entries[transitions] > 0)
        if added.any():
            as_counts = np.zeros_like(counts)
            as_counts[transitions] = added
            seen = seen + self._map.value_counts(as_counts, entries)
        own, complements = seen.reshape(2, -1).copy()
        complements[self._parameters] += self._pseudocounts[self._parameters]
        return Evidence(own + self._pseudocounts, complements, counts[transitions] + added)

    def _closed_form(self, values: Floats, movable: Bools, evidence: Evidence) -> Floats:
        own = evidence.values * movable
        totals = self._row_totals(own) + evidence.complements
        estimates, parameters = ratio(own, totals), self._parameters
        result = estimates * self._masses(values, movable)
        result[parameters] = estimates[parameters].clip(self._low, self._high)
        return np.where(movable & (totals > 0), result, values)

    def _masses(self, values: Floats, movable: Bools) -> Floats:
        """For each value, the mass that the fixed values of its row leave."""
        return np.maximum(1 - self._row_totals(values * ~movable), 0)

    def _row_totals(self, numbers: Floats) -> Floats:
        """For each value, the sum of the numbers over its row."""
        return sum_by(self._rows, numbers, self._n_rows)[self._rows]
