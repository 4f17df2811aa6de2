"""The M-step for formulas with no closed form: maximise sum(count * log entry) numerically."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, indices
from hmmc_runtime.basics.graphs import components
from hmmc_runtime.parameters.freedom import moves_within
from hmmc_runtime.parameters.interior import LEAST, maximise
from hmmc_runtime.parameters.tape import Tape
from hmmc_runtime.structure.blueprint import Blueprint, Group
from hmmc_runtime.structure.formulas import values_in


class Evidence(NamedTuple):
    """Counts, with their pseudocounts."""

    values: Floats  # of each v, where it is a factor of a plain product
    complements: Floats  # of each 1 - v
    transitions: Floats


def counted_range(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Evidence counts v and 1 - v; but outside [0, 1], a parameter's distances from its bounds."""
    is_unit = (low >= 0) & (high <= 1)
    return np.where(is_unit, 0.0, low), np.where(is_unit, 1.0, high)


@dataclass(frozen=True, slots=True)
class Problem:
    """Free values that formulas link to each other, and to no other free value."""

    groups: tuple[Group, ...]
    members: Ints  # their values
    transitions: Ints
    tape: Tape

    def maximise(self, values: Floats, movable: Bools, evidence: Evidence) -> None:
        """Improve the values in place."""
        if not len(moving := self.members[movable[self.members]]):
            return
        owners = [group for group in self.groups for _ in range(group.size)]
        groups = [owners[i] for i in np.searchsorted(self.members, moving)]
        low, high = np.array([(group.low, group.high) for group in groups]).T
        rows = indices([-1 if group.kind == "parameter" else group.first for group in groups])
        start, terms = values[moving], _Terms(self, values.copy(), moving, low, high, evidence)
        with np.errstate(all="ignore"):
            point = maximise(terms, start, moves_within(rows, start) if rows.max() >= 0 else None)
        values[moving] = point.clip(low, high)

    def make_feasible(self, values: Floats, feasible: Floats) -> None:
        """Move the members, in place, toward feasible ones until no formula is negative."""
        home = feasible[self.members]
        while not np.allclose(point := values[self.members], home, rtol=1e-6, atol=1e-15):
            if self.allows(values):
                return
            values[self.members] = point + 0.5 * (home - point)
        if not self.allows(values):
            values[self.members] = home

    def allows(self, values: Floats) -> bool:
        with np.errstate(all="ignore"):
            results = self.tape.run(values)[self.tape.outputs]
        return bool((np.isfinite(results) & (results >= LEAST)).all())


def general_problems(blueprint: Blueprint, free: Bools) -> list[Problem]:
    formulas = blueprint.transitions.formulas
    group_of = {
        index: group
        for group in blueprint.groups
        if group.kind in ("parameter", "distribution") and free[group.first]
        for index in range(group.first, group.first + group.size)
    }
    uses = [{group_of[v].first for v in values_in(each) if v in group_of} for _, each in formulas]
    return [
        Problem(
            tuple(group_of[first] for first in firsts),
            np.concatenate([first + np.arange(group_of[first].size) for first in firsts]),
            indices([formulas[user][0] for user in users]),
            Tape(formulas[user][1] for user in users),
        )
        for firsts, users in components(uses)
    ]


class _Terms:
    """The formulas; then each v and 1 - v, which may have counts; then each bound."""

    signs = np.array([[1.0], [-1.0], [1.0], [-1.0]])

    def __init__(
        self,
        problem: Problem,
        values: Floats,
        moving: Ints,
        low: Floats,
        high: Floats,
        evidence: Evidence,
    ) -> None:
        self._tape, self._values, self._moving = problem.tape, values, moving
        self._limits = np.stack([*counted_range(low, high), low, high])
        self.bounds = self._limits[2:]
        margins = evidence.values[moving], evidence.complements[moving], np.zeros(2 * len(moving))
        self.weights = np.concatenate((evidence.transitions[problem.transitions], *margins))
        self.weights /= self.weights.sum() or 1

    def _results(self, point: Floats) -> Floats:
        self._values[self._moving] = point
        return self._tape.run(self._values)

    def at(self, point: Floats) -> Floats:
        formulas = self._results(point)[self._tape.outputs]
        formulas[~np.isfinite(formulas)] = -1
        return np.append(formulas, self.signs * (point - self._limits))

    def derivatives(self, point: Floats, prices: Floats) -> tuple[Floats, Floats]:
        formulas = prices[: len(self._tape.outputs)]
        return self._tape.derivatives(self._results(point), formulas, self._moving)
