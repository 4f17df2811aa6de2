"""The M-step: the values that make a set of counts most likely."""

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, indices, ratio, sum_by
from hmmc_runtime.io.rows import Rows
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.families import FamilyUpdate
from hmmc_runtime.parameters.freedom import Freedom
from hmmc_runtime.parameters.general import Evidence, general_problems
from hmmc_runtime.parameters.parts import counted_parts
from hmmc_runtime.parameters.varying import Recount, Tightest, VaryingUpdate
from hmmc_runtime.parameters.zeros import held_at_zero


class Update:
    """Products of constants, p, 1-p and distribution entries have a closed form. Values that
    stand in any other formula are left to a numerical search.

    `pseudocount`, if given, replaces the model's own. `rows` are the numbers that it trains on.
    """

    def __init__(
        self,
        entry_map: EntryMap,
        free: Bools,
        pseudocount: float | None = None,
        rows: Rows | None = None,
        tightest: Tightest | None = None,
    ) -> None:
        blueprint, groups = entry_map.blueprint, entry_map.blueprint.groups
        self.entry_map = entry_map
        self.varying = VaryingUpdate(entry_map, free, tightest) if entry_map.varying else None
        others = free & ~self.varying.members if self.varying else free
        self.families = (
            FamilyUpdate(entry_map, others, pseudocount, rows) if entry_map.terms else None
        )
        self._free = free = free & ~self.families.numbers if self.families else free
        shared = self.families.parameters if self.families else np.zeros_like(free)
        shared = shared | self.varying.members if self.varying else shared
        given = np.array(blueprint.transitions.pseudocounts, dtype=float)
        self.transition_pseudocounts = given * (pseudocount is None)
        self._has_transition_pseudocounts = self.transition_pseudocounts.any()

        # A parameter is a row of its own.
        row_sizes = np.repeat(indices([g.row for g in groups]), [g.size // g.row for g in groups])
        self._n_rows = len(row_sizes)
        self._rows: Ints = np.repeat(np.arange(self._n_rows), row_sizes)
        parameters = [group for group in groups if group.kind == "parameter"]
        self._parameters = indices([group.first for group in parameters])
        self.low, self.high = np.zeros(len(free)), np.full(len(free), np.inf)
        self.low[self._parameters] = [group.low for group in parameters]
        self.high[self._parameters] = [group.high for group in parameters]

        # For each value v, and then for each 1 - v.
        self._rows_twice = np.concatenate((self._rows, self._rows))
        pseudocounts = np.zeros((2, len(free)))
        pseudocounts[0] = blueprint.pseudocounts if pseudocount is None else pseudocount
        pseudocounts[1, self._parameters] = pseudocounts[0, self._parameters]
        self.pseudocounts, self._pseudocounts_twice = pseudocounts, pseudocounts.ravel()

        self.problems = general_problems(blueprint, free & ~shared)
        self._searched = shared.copy()
        for problem in self.problems:
            self._searched[problem.members] = True
        self._fixed = np.flatnonzero(~free | self._searched)
        self._last_moving: dict[tuple[bytes, ...], tuple[Bools, Bools, Floats]] = {}

    def __call__(
        self, values: Floats, entries: Floats, counts: Floats, recount: Recount | None = None
    ) -> Floats:
        """A row without counts keeps its values, whatever its pseudocounts. Only with `recount`
        are those of transitions that vary sure to be no worse."""
        seen = self.entry_map.value_counts(counts, entries)
        observed = sum_by(self._rows_twice, seen, self._n_rows)
        if self.problems:
            observed += sum_by(self._rows, self.entry_map.formula_counts(counts), self._n_rows)
        movable, closed, masses = self._moving(values, observed)
        evidence = self._evidence(seen, entries, counts)
        updated = self._closed_form(values, closed, masses, evidence)
        for problem in self.problems:
            problem.maximise(updated, movable, evidence)
        if self.families:
            updated[self.families.numbers] = values[self.families.numbers]
            self.families(values, updated, counts[len(entries) :], evidence)
        if varying := self.varying:
            parts = [
                *counted_parts(
                    self.entry_map.blueprint, varying.members, varying.low, varying.high, evidence
                )
            ]
            parts += self.families.parts(values, counts[len(entries) :]) if self.families else []
            updated = varying(updated, self.movable(values), counts, parts, recount)
        return updated

    def randomised(self, values: Floats, generator: "np.random.Generator") -> Floats:
        """Uniform draws for the values that training may change."""
        drawn, parameters = self.movable(values), self._parameters
        draws = generator.exponential(size=len(values)) * drawn
        shared_out = ratio(draws, self._row_totals(draws)) * self._masses(values, drawn)
        shared_out[parameters] = generator.uniform(self.low[parameters], self.high[parameters])
        result = np.where(drawn, shared_out, values)
        if self.families:
            self.families.randomise(result, values, generator)
        if self.varying:
            self.varying.randomise(result, values, generator)
        for problem in self.problems:
            problem.make_feasible(result, values)
        return result

    def freedom(self, values: Floats) -> Freedom:
        places, rows = np.flatnonzero(self.movable(values)), self._rows.copy()
        rows[self._parameters] = -1
        own = Freedom(places, rows[places], self.low[places], self.high[places])
        return own + self.families.freedom(values) if self.families else own

    def movable(self, values: Floats) -> Bools:
        is_zero = held_at_zero(self.entry_map, values, self.low, self.high)
        movable: Bools = (self.low < self.high) & ~is_zero & self._free
        return movable

    def signed(self, values: Floats) -> Bools:
        """The values for which 0 is a number like any other."""
        can_leave = (values == 0) & (self.low == 0) & self.movable(values)
        return np.asarray(can_leave | (self.families.signed if self.families else False))

    def _moving(self, values: Floats, observed: Floats) -> tuple[Bools, Bools, Floats]:
        """The values that move, those that do so by the closed form, and the masses left to these.

        They seldom change, and take longer to find than a short record takes to count.
        """
        key = (
            values[self._fixed].tobytes(),
            values.astype(bool).tobytes(),
            (values == 1.0).tobytes(),
            observed.astype(bool).tobytes(),
        )
        if key not in self._last_moving:
            movable = self.movable(values) & (observed[self._rows] > 0)
            closed = movable & ~self._searched
            self._last_moving = {key: (movable, closed, self._masses(values, closed))}
        return self._last_moving[key]

    def _evidence(self, seen: Floats, entries: Floats, counts: Floats) -> Evidence:
        transitions, moves = self.entry_map.transitions, counts[self.entry_map.transitions]
        if self._has_transition_pseudocounts:
            added = np.zeros_like(counts)
            added[transitions] = self.transition_pseudocounts * (entries[transitions] > 0)
            seen, moves = (
                seen + self.entry_map.value_counts(added, entries),
                moves + added[transitions],
            )
        totals, size = seen + self._pseudocounts_twice, len(self._rows)
        return Evidence(totals[:size], totals[size:], moves)

    def _closed_form(
        self, values: Floats, movable: Bools, masses: Floats, evidence: Evidence
    ) -> Floats:
        totals = self._row_totals(evidence.values * movable) + evidence.complements
        moves = movable & totals.astype(bool)
        result = np.divide(evidence.values, totals, out=values.copy(), where=moves)
        np.multiply(result, masses, out=result, where=moves)
        bounded: Floats = np.minimum(np.maximum(result, self.low), self.high)
        return bounded

    def _masses(self, values: Floats, movable: Bools) -> Floats:
        """For each value, the mass that the fixed values of its row leave."""
        return np.maximum(1 - self._row_totals(values * ~movable), 0)

    def _row_totals(self, numbers: Floats) -> Floats:
        """For each value, the sum of the numbers over its row."""
        return sum_by(self._rows, numbers, self._n_rows)[self._rows]
