"""The M-step for formulas with no closed form: maximise sum(count * log entry) numerically."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, indices, logarithm
from hmmc_runtime.basics.graphs import components
from hmmc_runtime.structure.blueprint import Blueprint, Group
from hmmc_runtime.structure.formulas import Program, run_program, values_in

_STEP = 1e-30  # of the complex-step derivative, which is exact for rational functions
_FLOOR = 1e-14  # below this the logarithm goes on as a line, so that the search can come back
_LEAST = -1e-15  # 1 - a - b may round to just below 0
_ROUNDS = 20
_SETTLED = 1e-14  # the gain, per count, of a round that is worth no other


class Evidence(NamedTuple):
    """Counts, with their pseudocounts."""

    values: Floats  # of each v, where it is a factor of a plain product
    complements: Floats  # of each 1 - v
    transitions: Floats


@dataclass(frozen=True, slots=True)
class Problem:
    """Free values that formulas link to each other, and to no other free value."""

    groups: tuple[Group, ...]
    members: Ints  # their values
    transitions: Ints
    programs: tuple[Program, ...]

    def maximise(self, values: Floats, movable: Bools, evidence: Evidence) -> None:
        """Improve the values in place. Each round is scaled by the last, so that values of very
        different sizes are all found."""
        if not len(moving := self.members[movable[self.members]]):
            return
        search = _Search(self, values, moving, evidence)
        gain = search.gain(values[moving])
        for _ in range(_ROUNDS):
            before, start = gain, values[moving]
            # The optimiser may end just outside the feasible values, or on a counted zero.
            for point in _retreat(search.improve(start), start, first_step=1e-15):
                if (reached := search.gain(point)) > gain:
                    values[moving], gain = point, reached
                    break
            if not gain > before + _SETTLED:
                break

    def make_feasible(self, values: Floats, feasible: Floats) -> None:
        """Move the members, in place, toward feasible ones until no formula is negative."""
        for point in _retreat(values[self.members], feasible[self.members], first_step=0.5):
            values[self.members] = point
            with np.errstate(all="ignore"):
                results = np.array([run_program(program, values) for program in self.programs])
            if (np.isfinite(results) & (results >= _LEAST)).all():
                return


def _retreat(point: Floats, home: Floats, first_step: float) -> Iterator[Floats]:
    """The point, then points ever nearer to home, and at last home itself."""
    step = first_step
    while not np.allclose(point, home, rtol=1e-6, atol=1e-15):
        yield point
        point, step = point + step * (home - point), min(10 * step, 0.5)
    yield from (point, home)


def general_problems(blueprint: Blueprint, free: Bools) -> list[Problem]:
    formulas = blueprint.transitions.formulas
    group_of = {
        index: group
        for group in blueprint.groups
        if group.kind in ("parameter", "distribution") and free[group.first]
        for index in range(group.first, group.first + group.size)
    }
    uses = [[group_of[v].first for v in values_in(each) if v in group_of] for _, each in formulas]
    return [
        Problem(
            tuple(group_of[first] for first in firsts),
            np.concatenate([first + np.arange(group_of[first].size) for first in firsts]),
            indices([formulas[user][0] for user in users]),
            tuple(formulas[user][1] for user in users),
        )
        for firsts, users in components(uses)
    ]


class _Search:
    """The objective is weights . log(terms): the formulas, then each v, then each 1 - v."""

    def __init__(self, problem: Problem, values: Floats, moving: Ints, evidence: Evidence) -> None:
        self._programs, self._moving = problem.programs, moving.tolist()
        self._constants = {v: values[v] for program in self._programs for v in values_in(program)}
        owners = [g for g in problem.groups for _ in range(g.size)]
        groups = [owners[i] for i in np.searchsorted(problem.members, moving)]
        self._low, self._high = np.array([(group.low, group.high) for group in groups]).T
        distributions = dict.fromkeys(group for group in groups if group.kind != "parameter")
        self._sums = np.array([[g is group for g in groups] for group in distributions], float)

        # Outside [0, 1], a parameter's pseudocount keeps it away from its own bounds.
        unit = (self._low >= 0) & (self._high <= 1)
        self._floor, self._ceiling = np.where(unit, 0, self._low), np.where(unit, 1, self._high)
        counts = (
            evidence.transitions[problem.transitions],
            evidence.values[moving],
            evidence.complements[moving],
        )
        self._weights = np.concatenate(counts)
        self._weights /= self._weights.sum() or 1
        self._last: tuple[bytes, Floats, Floats] | None = None

    def gain(self, point: Floats) -> float:
        """The objective itself, with no floor; -inf where a formula is negative."""
        terms, counted = self._terms(point)[0], self._weights > 0
        gain = self._weights[counted] @ logarithm(terms[counted])
        return float(gain) if (terms >= _LEAST).all() else -np.inf

    def improve(self, start: Floats) -> Floats:
        from scipy.optimize import minimize

        terms, jacobian = self._terms(start)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            curvature = self._weights / np.maximum(terms, _FLOOR) ** 2 @ jacobian**2
            scale = np.fmin(curvature**-0.5, self._high - self._low).clip(1e-300)

            def loss(x: Floats) -> tuple[float, Floats]:
                gain, slope = self._objective(x * scale)
                return -gain, -slope * scale

            found = minimize(
                loss,
                start / scale,
                jac=True,
                method="SLSQP",
                bounds=list(zip(self._low / scale, self._high / scale, strict=True)),
                constraints=self._constraints(scale),
                options={"ftol": 1e-16, "maxiter": 200},
            )
        point: Floats = (np.nan_to_num(found.x) * scale).clip(self._low, self._high)
        for members in self._sums > 0:
            if not (total := point[members].sum()):
                return start
            point[members] /= total
        return point

    def _constraints(self, scale: Floats) -> list[dict[str, Any]]:
        """No formula is negative, and each distribution sums to 1."""
        formulas = slice(len(self._programs))
        constraints: list[dict[str, Any]] = [
            {
                "type": "ineq",
                "fun": lambda x: self._terms(x * scale)[0][formulas],
                "jac": lambda x: self._terms(x * scale)[1][formulas] * scale,
            }
        ]
        if len(self._sums):
            sums = self._sums * scale
            constraints.append({"type": "eq", "fun": lambda x: sums @ x - 1, "jac": lambda _: sums})
        return constraints

    def _objective(self, point: Floats) -> tuple[float, Floats]:
        terms, jacobian = self._terms(point)
        safe = np.maximum(terms, _FLOOR)
        with np.errstate(all="ignore"):
            gain = self._weights @ (np.log(safe) + (terms - safe) / safe)
            return float(gain), self._weights / safe @ jacobian

    def _terms(self, point: Floats) -> tuple[Floats, Floats]:
        """The terms at a point, and their Jacobian. The optimiser asks for each point thrice."""
        if self._last is None or self._last[0] != point.tobytes():
            probes = point[:, None] + 1j * _STEP * np.eye(len(point))
            values: dict[int, Any] = self._constants | dict(zip(self._moving, probes, strict=True))
            with np.errstate(all="ignore"):
                formulas = [run_program(each, values) + 0 * probes[0] for each in self._programs]
                margins = probes - self._floor[:, None], self._ceiling[:, None] - probes
                terms = np.vstack([formulas, *margins])
                real = np.nan_to_num(terms[:, 0].real, nan=-1, posinf=-1, neginf=-1)
                self._last = point.tobytes(), real, np.nan_to_num(terms.imag / _STEP)
        return self._last[1:]
