"""The M-step for formulas with no closed form: maximise sum(count * log entry) numerically."""

import warnings
from typing import Any

import numpy as np

from hmmc_runtime.arrays import Bools, Floats
from hmmc_runtime.blueprint import Blueprint
from hmmc_runtime.parameters.entries import run_program

_STEP = 1e-30  # of the complex-step derivative, which is exact for rational functions
_FLOOR = 1e-12  # below this the logarithm goes on as a line, so that the search can come back
_ROUNDS = 4


class GeneralProblem:
    def __init__(self, blueprint: Blueprint, free: Bools) -> None:
        self._owners = [index for index, _ in blueprint.transitions.formulas]
        self._programs = [program for _, program in blueprint.transitions.formulas]
        used = {token for program in self._programs for token in program if type(token) is int}
        self._groups = [
            group
            for group in blueprint.groups
            if used
            and free[group.first]
            and used & set(range(group.first, group.first + group.size))
        ]
        self.searched = np.zeros(len(free), dtype=bool)
        for group in self._groups:
            self.searched[group.first : group.first + group.size] = True

    def toward_feasible(self, values: Floats, feasible: Floats) -> Floats:
        """Move the searched values toward feasible ones until no formula is negative."""
        for _ in range(60):
            with np.errstate(all="ignore"):
                results = np.array([run_program(program, values) for program in self._programs])
            if (np.isfinite(results) & (results >= -1e-15)).all():
                return values
            values = np.where(self.searched, (values + feasible) / 2, values)
        return np.where(self.searched, feasible, values)

    def maximise(
        self, values: Floats, totals: Floats, pseudocounts: Floats, transition_counts: Floats
    ) -> Floats:
        """`totals` are the counts of each v and 1 - v in the formulas that are plain products."""
        search = _Search(self, values, totals, pseudocounts, transition_counts[self._owners])
        best = values
        for _ in range(_ROUNDS if len(search.moving) else 0):
            # Each round rescales by the last result, so that tiny values are found as precisely.
            found = self.toward_feasible(search.improve(best), best)
            if not search.gain(found[search.moving]) > search.gain(best[search.moving]):
                break
            best = found
        return best


class _Search:
    """The objective is weights . log(terms), over the values that have any counts."""

    def __init__(
        self,
        problem: GeneralProblem,
        values: Floats,
        totals: Floats,
        pseudocounts: Floats,
        formula_counts: Floats,
    ) -> None:
        self._programs, self._values = problem._programs, values
        size = len(values)
        counted = (totals[:size] + totals[size:]) > 0
        for program, count in zip(self._programs, formula_counts, strict=True):
            counted[[token for token in program if type(token) is int]] |= count > 0
        members = [
            (group, index)
            for group in problem._groups
            if counted[group.first : group.first + group.size].any()
            for index in range(group.first, group.first + group.size)
            if values[index] != 0 or group.low < 0
        ]
        self.moving = np.array([index for _, index in members], dtype=int)
        self._low = np.array([group.low for group, _ in members])
        self._high = np.array([group.high for group, _ in members])
        distributions = dict.fromkeys(group for group, _ in members if group.kind != "parameter")
        self._sums = np.array([[g is group for g, _ in members] for group in distributions], float)

        # Outside [0, 1], a parameter's pseudocount keeps it away from its own bounds.
        unit = (self._low >= 0) & (self._high <= 1)
        self._floor, self._ceiling = np.where(unit, 0, self._low), np.where(unit, 1, self._high)
        prior = pseudocounts[self.moving]
        two_sided = np.array([group.kind == "parameter" for group, _ in members], dtype=bool)
        weights = [
            formula_counts,
            totals[self.moving] + prior,
            totals[size + self.moving] + prior * two_sided,
        ]
        self._weights = np.concatenate(weights)
        self._weights /= self._weights.sum() or 1

    def _terms(self, point: Floats) -> tuple[Floats, Floats]:
        """The terms at a point, and their Jacobian."""
        probes = point[:, None] + 1j * _STEP * np.eye(len(point))
        values: dict[int, Any] = dict(zip(self.moving.tolist(), probes, strict=True))
        for program in self._programs:
            values |= {t: self._values[t] for t in program if type(t) is int and t not in values}
        with np.errstate(all="ignore"):
            formulas = [run_program(program, values) + 0 * probes[0] for program in self._programs]
        terms = np.vstack(
            [formulas, probes - self._floor[:, None], self._ceiling[:, None] - probes]
        )
        return np.nan_to_num(terms[:, 0].real, nan=-1), np.nan_to_num(terms.imag / _STEP)

    def _objective(self, point: Floats) -> tuple[float, Floats]:
        terms, jacobian = self._terms(point)
        safe = np.maximum(terms, _FLOOR)
        gain = self._weights @ (np.log(safe) + (terms - safe) / safe)
        return float(gain), self._weights / safe @ jacobian

    def gain(self, point: Floats) -> float:
        return self._objective(point)[0]

    def improve(self, values: Floats) -> Floats:
        from scipy.optimize import minimize

        start, n_formulas = values[self.moving], len(self._programs)
        terms, jacobian = self._terms(start)
        curvature = self._weights / np.maximum(terms, _FLOOR) ** 2 @ jacobian**2
        scale = np.minimum(np.maximum(curvature, 1e-300) ** -0.5, self._high - self._low) + 1e-300

        def loss(x: Floats) -> tuple[float, Floats]:
            gain, slope = self._objective(x * scale)
            return -gain, -slope * scale

        constraints: list[dict[str, Any]] = [
            {
                "type": "ineq",
                "fun": lambda x: self._terms(x * scale)[0][:n_formulas],
                "jac": lambda x: self._terms(x * scale)[1][:n_formulas] * scale,
            }
        ]
        if len(self._sums):
            sums = self._sums * scale
            constraints.append({"type": "eq", "fun": lambda x: sums @ x - 1, "jac": lambda _: sums})
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            found = minimize(
                loss,
                start / scale,
                jac=True,
                method="SLSQP",
                bounds=list(zip(self._low / scale, self._high / scale, strict=True)),
                constraints=constraints,
                options={"ftol": 1e-16, "maxiter": 200},
            )
        point = (np.nan_to_num(found.x) * scale).clip(self._low, self._high)
        for members in self._sums > 0:
            point[members] /= point[members].sum() or 1
        result = values.copy()
        result[self.moving] = point
        return result
