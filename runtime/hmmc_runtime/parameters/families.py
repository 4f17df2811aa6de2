"""The M-step of a model's families: by formula where there is one, and otherwise by a search."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, indices
from hmmc_runtime.basics.graphs import components
from hmmc_runtime.families.base import SPREAD, UNIT
from hmmc_runtime.io.rows import Rows
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.freedom import Freedom
from hmmc_runtime.parameters.general import Evidence
from hmmc_runtime.parameters.newton import Piece, climb
from hmmc_runtime.parameters.parts import Part, counted_parts
from hmmc_runtime.parameters.walls import Ground, along_walls
from hmmc_runtime.parameters.zeros import held_at_zero
from hmmc_runtime.structure.blueprint import NO_COLUMN
from hmmc_runtime.structure.formulas import values_in
from hmmc_runtime.structure.terms import Term

FLOOR = 1e-5  # of a standard deviation, as a share of its column's noise
_LEAST_COUNT = 1e-200  # a state with less has no say


class FamilyUpdate:
    """It owns the families' plain numbers, and the parameters that their formulas use."""

    def __init__(
        self, entry_map: EntryMap, free: Bools, pseudocount: float | None, rows: Rows | None
    ) -> None:
        self._blueprint, self._terms = entry_map.blueprint, entry_map.terms
        self._map, self._free, self._rows = entry_map, free, rows
        self._floors = FLOOR * (
            np.ones(len(self._blueprint.columns)) if rows is None else rows.noise
        )
        self.numbers = np.zeros_like(free)
        self._low, self._high = np.zeros((2, len(free)))
        for group in self._blueprint.groups:
            self.numbers[group.first : group.first + group.size] = group.kind == "family"
            self._low[group.first], self._high[group.first] = group.low, group.high
        self.parameters = np.zeros_like(free)
        self._own: list[Bools] = []  # for each term, the entries that are plain numbers
        for term in self._terms:
            self._own.append(own := (term.places >= 0) & self.numbers[term.places])
            for user, i in np.argwhere(~own).tolist():
                self.parameters[values_in(term.components[user].programs[i])] = True
            ranges = [term.family.attributes[owner] for owner in term.family.owners]
            floor = self._floors[term.example.columns[0]]
            lows = [floor if each is SPREAD else each.least for each in ranges]
            for bounds, limits in ((self._low, lows), (self._high, [each.most for each in ranges])):
                bounds[term.places[own]] = np.broadcast_to(limits, own.shape)[own]
        self.added_sums = np.zeros(entry_map.n_sums)
        for term in (term for term in self._terms if term.family.takes_pseudocounts):
            given = np.array([[each.pseudocount] for each in term.components])
            term.sums(self.added_sums)[:, 1:] = given if pseudocount is None else pseudocount
        self.signed = self._low < 0
        self.parameters &= free

    def __call__(self, old: Floats, values: Floats, all_sums: Floats, evidence: Evidence) -> None:
        """Improve the values in place. The sums were gathered under the `old` ones."""
        for term, own in zip(self._terms, self._own, strict=True):
            family, before, sums = (
                term.family,
                term.numbers(old),
                term.sums(all_sums + self.added_sums),
            )
            is_seen, is_plain = sums[:, 0] > _LEAST_COUNT, np.array(own.all(axis=1))
            free = own & self._free[term.places] & is_seen[:, None]
            with np.errstate(all="ignore"):
                after = family.closed_form(before, sums, free, self._floors_of(term))
                after = np.where(free & is_plain[:, None], after, before)
                moves = free & (is_plain & family.allows(after))[:, None]
            values[term.places[moves]] = after[moves]
        if parts := [*self.parts(old, all_sums)]:
            parts += counted_parts(
                self._blueprint, self.parameters, self._low, self._high, evidence
            )
            self._search(parts, values)

    def parts(self, old: Floats, all_sums: Floats) -> Iterator[Part]:
        """Those of the objective that have no closed form."""
        for term, own in zip(self._terms, self._own, strict=True):
            before, sums = term.numbers(old), term.sums(all_sums + self.added_sums)
            ranges = [term.family.attributes[owner] for owner in term.family.owners]
            limits = [(each.low, each.high) for each in ranges]
            is_searched = ~own.all(axis=1) | bool(term.family.searched)
            for user in np.flatnonzero((sums[:, 0] > _LEAST_COUNT) & is_searched).tolist():
                objective = partial(self._objective, term, before[user], sums[user])
                yield Part(term.components[user].programs, objective, sums[user, 0], limits)

    def _floors_of(self, term: Term) -> Floats:
        return self._floors[list(term.example.columns)]

    def _objective(self, term: Term, old: Floats, sums: Floats, numbers: Floats) -> Floats:
        """A plain number has its floor as a bound. A formula meets this wall, a little lower."""
        family, floors = term.family, self._floors_of(term)
        numbers = np.where((is_allowed := family.allows(numbers))[:, None], numbers, old)
        is_allowed &= family.spread(numbers, floors) >= min(0.5, float(family.spread(old, floors)))
        return np.where(is_allowed, family.objective(numbers, old, sums), -np.inf)

    def _movable(self, values: Floats) -> Bools:
        is_ours = self.parameters | (self.numbers & self._free)
        is_zero = held_at_zero(self._map, values, self._low, self._high)
        return np.asarray(is_ours & (self._low < self._high) & ~is_zero)

    def _search(self, parts: list[Part], values: Floats) -> None:
        movable = self._movable(values)
        parts = [part for part in parts if movable[part.values].any()]
        uses = [[value for value in part.values if movable[value]] for part in parts]
        for variables, members in components(uses):
            pieces = [
                Piece(
                    np.searchsorted(variables, uses[i]),
                    partial(_heights, parts[i], values, uses[i]),
                    parts[i].weight,
                )
                for i in members
            ]
            start = values[variables]
            low, high = (
                np.minimum(self._low[variables], start),
                np.maximum(self._high[variables], start),
            )
            linked, placed = [parts[i] for i in members], partial(_placed, values, variables)
            ground = Ground(linked, indices(variables), placed, sum(p.weight for p in linked))
            with np.errstate(all="ignore"):
                values[variables] = along_walls(ground, climb(pieces, start, low, high), low, high)

    def collapsed(self, values: Floats) -> Iterator[tuple[int, Term]]:
        """The emissions in which a spread that trains has come down to its floor."""
        for term in self._terms:
            with np.errstate(all="ignore"):
                spreads = term.family.spread(term.numbers(values), self._floors_of(term))
            for user in np.flatnonzero(spreads <= 1.01).tolist():
                if any(
                    self._free[values_in(each)].any() for each in term.components[user].programs
                ):
                    yield term.emissions[user], term

    def freedom(self, values: Floats) -> Freedom:
        """That of the plain numbers."""
        rows = np.full(len(values), -1)
        for term, own in zip(self._terms, self._own, strict=True):
            if term.family.reads == "symbol":
                plain = term.places[own.all(axis=1)]
                rows[plain] = plain[:, :1]
        places = np.flatnonzero(self.numbers & self._movable(values))
        low, high = np.minimum(self._low, values), np.maximum(self._high, values)
        return Freedom(places, rows[places], low[places], high[places])

    def prior(self, values: Floats) -> float:
        """The pseudocounts' part of the objective."""
        total = 0.0
        for term in self._terms:
            for own, added in zip(term.numbers(values), term.sums(self.added_sums), strict=True):
                if added.any():
                    outcomes = own if term.family.reads == "symbol" else np.append(own, 1 - own)
                    total += added[1:] @ np.log(outcomes + (outcomes == 0))
        return float(total)

    def allows(self, values: Floats, before: Floats) -> bool:
        """Whether the numbers are sound, and none has newly met a floor or an end of its range."""
        for term in self._terms:
            family, floors = term.family, self._floors_of(term)
            new, old = term.numbers(values), term.numbers(before)
            if not family.allows(new).all():
                return False
            is_wide = (
                family.spread(new, floors) >= np.minimum(family.spread(old, floors), 1) * 0.999
            )
            if not (
                is_wide.all() and ((family.nudged(new) == new) | (family.nudged(old) != old)).all()
            ):
                return False
        return True

    def randomise(self, values: Floats, feasible: Floats, random: "np.random.Generator") -> None:
        """In place. Probabilities are uniform. Other numbers have no range, so they fit the rows
        near one that is drawn for the emission. A parameter is halved to doubled."""
        assert self._rows is not None
        sample, moved = self._rows.sample, self.parameters
        factors = 2 ** random.uniform(-1, 1, int(moved.sum()))
        values[moved] = (feasible[moved] * factors).clip(self._low[moved], self._high[moved])
        anchors, movable = random.random(len(self._blueprint.emissions)), self._movable(feasible)
        for term, own in zip(self._terms, self._own, strict=True):
            family, (columns, helper) = term.family, usable_rows(term, sample)
            ranks = (columns / helper[:, None]).argsort(axis=0).argsort(axis=0) / max(
                len(helper), 1
            )
            for user, emission in enumerate(term.emissions if len(helper) else ()):
                nearness = ((ranks - ranks[int(anchors[emission] * len(ranks))]) ** 2).mean(axis=1)
                drawn = np.array(family.guess(columns, helper, np.exp(-50 * nearness)))
                places = term.places[user]
                if family.attributes.get("p") is UNIT:
                    draws = random.exponential(size=max(len(places), 2)) * (feasible[places] > 0)
                    drawn = (draws / (draws.sum() or 1))[: len(places)]
                moves = own[user] & movable[places]
                values[places[moves]] = drawn[moves]
        with np.errstate(all="ignore"):
            for reset in (moved, self.numbers):
                if not all(term.family.allows(term.numbers(values)).all() for term in self._terms):
                    values[reset] = feasible[reset]


def _heights(part: Part, values: Floats, variables: list[int], points: Floats) -> Floats:
    return part.heights(values, dict(zip(variables, points.T, strict=True)))


def _placed(values: Floats, variables: list[int], point: Floats) -> Floats:
    placed = values.copy()
    placed[variables] = point
    return placed


def usable_rows(term: Term, rows: Floats) -> tuple[Floats, Floats]:
    """Its columns and its helper, for the rows that have all of those."""
    reads = term.example
    columns = rows[:, reads.columns].clip(-1e100, 1e100)
    helper = (
        np.full(len(rows), reads.trials) if reads.helper == NO_COLUMN else rows[:, reads.helper]
    )
    usable = ~np.isnan(columns).any(axis=1) & (helper > 0)
    return columns[usable], helper[usable]
