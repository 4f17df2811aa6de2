"""Maximising sum(weight * log term), with no term negative, by an interior-point method.

A counted term keeps itself above 0. Each of the others gets a small weight, the barrier, which
fades. Beside each term stands its price, weight / term at the optimum; stepping in both lets a
term change by many powers of ten in a few Newton steps. SciPy's constrained optimisers either
take no Hessian or stop at six digits.
"""

from typing import Protocol

import numpy as np

from hmmc_runtime.basics.arrays import Floats, ratio

LEAST = -1e-15  # 1 - a - b may round to just below 0
_MOST_STEPS = 200
_FIRST_BARRIER, _LAST_BARRIER = 1e-3, 1e-22
_RESOLUTION = 1e-12  # of a term, beside the parts that cancel in it
_SETTLED = 1e-9  # the relative change of a term, which the next step squares
_NOISE = 1e-15  # of the objective, whose weights sum to 1


class Terms(Protocol):
    """Formulas, and then *margins*: four for each variable, of the form ±(variable - limit)."""

    weights: Floats
    signs: Floats  # of the margins: 4 x 1

    def at(self, point: Floats) -> Floats: ...

    def derivatives(self, point: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The formulas' gradients, and the Hessian of their sum at these prices."""


class _Slopes:
    """The Jacobian of the terms. That of the margins is never written out."""

    def __init__(self, formulas: Floats, signs: Floats) -> None:
        self._formulas, self._signs, self._n = formulas, signs, len(formulas)

    def __abs__(self) -> "_Slopes":
        return _Slopes(abs(self._formulas), abs(self._signs))

    def of(self, step: Floats) -> Floats:
        return np.append(self._formulas @ step, self._signs * step)

    def summed(self, weights: Floats) -> Floats:
        margins = self._signs * weights[self._n :].reshape(len(self._signs), -1)
        total: Floats = weights[: self._n] @ self._formulas + margins.sum(axis=0)
        return total

    def squared(self, weights: Floats) -> Floats:
        margins = weights[self._n :].reshape(len(self._signs), -1).sum(axis=0)
        return np.asarray(np.diag(margins) + self._formulas.T * weights[: self._n] @ self._formulas)

    def least_weights(self, weights: Floats) -> Floats:
        """For each term, the least weight that bears on one of its variables."""
        used = self._formulas != 0
        totals = _Slopes(used * 1.0, abs(self._signs)).summed(weights)
        totals = np.where(totals > 0, totals, 1)
        formulas = np.where(used, totals, 1).min(axis=1, initial=1)
        return np.append(formulas, np.tile(totals, len(self._signs)))


def maximise(terms: Terms, start: Floats, moves: Floats | None) -> Floats:
    """A point that is at least as good. `moves` has a column for each allowed direction."""
    weights, point = terms.weights, start
    counted, levels = weights > 0, terms.at(start)
    slopes = _Slopes(terms.derivatives(point, weights)[0], terms.signs)
    shares = slopes.least_weights(weights) * ~counted
    # The barrier is highest at the start, or it would draw values that nothing decides away.
    pulls = ratio(shares, levels * (levels > 1e-9))
    barrier = _FIRST_BARRIER
    prices = (weights + barrier * shares) / np.where(levels > 1e-9 * ~counted, levels, 1e-3)
    for _ in range(_MOST_STEPS):
        gradients, bends = terms.derivatives(point, prices)
        slopes = _Slopes(gradients, terms.signs)
        least = _RESOLUTION * abs(slopes).of(abs(point)) + 1e-100
        slacks = np.where(counted & (levels > 0), levels, np.maximum(levels, least))
        targets = np.where(counted, weights, np.maximum(barrier * shares, prices * least))
        matrix = slopes.squared(prices / slacks) - bends
        step = _newton_step(matrix, slopes.summed(targets / slacks - barrier * pulls), moves)
        changes = slopes.of(step)
        length, reached = _longest(slacks, changes), levels
        while length > 1e-12:
            reached = terms.at(point + length * step)
            rises = np.maximum(reached, np.minimum(slacks, least) / 100) / slacks
            gain = targets @ np.log(rises) - barrier * pulls @ (reached - levels)
            if gain >= -_NOISE and (reached >= LEAST).all() and (reached[counted] > 0).all():
                point, levels = point + length * step, reached
                break
            length /= 2
        shifts = (targets - prices * (slacks + changes)) / slacks
        prices = np.maximum(prices + shifts, prices / 1000)
        is_small = (abs(changes) <= _SETTLED * slacks + least)[counted].all()
        if barrier <= _LAST_BARRIER and (is_small or length <= 1e-12):
            break
        if not 1e-12 < length < 0.1:
            barrier = max(barrier**1.5 if length == 1 else barrier / 3, _LAST_BARRIER)
    # Without any barrier, the terms that press on 0 reach it.
    last = point + _newton_step(matrix, slopes.summed(weights / np.maximum(levels, 1e-300)), moves)
    gains = [_gain(terms, start, each) for each in (last, point)]
    if gains[0] >= max(gains[1], 0) - _NOISE:
        return last
    return point if gains[1] >= -_NOISE else start


def _longest(slacks: Floats, changes: Floats) -> float:
    """The step, up to 1, that leaves every term a little of its size."""
    return min(1.0, 0.999 / max(float((-changes / slacks).max()), 1e-3))


def _gain(terms: Terms, start: Floats, point: Floats) -> float:
    counted, before, after = terms.weights > 0, terms.at(start), terms.at(point)
    if not ((after >= LEAST).all() and (after[counted] > 0).all()):
        return -np.inf
    rises = after[counted] / np.maximum(before[counted], 1e-300)
    return float(terms.weights[counted] @ np.log(rises))


def _newton_step(matrix: Floats, gradient: Floats, moves: Floats | None) -> Floats:
    """Where the surface is flat or bends the wrong way, it is damped until it leads uphill."""
    if moves is not None:
        return moves @ _newton_step(moves.T @ matrix @ moves, gradient @ moves, None)
    scales = ratio(np.ones(len(matrix)), np.sqrt(abs(matrix.diagonal())))
    scaled = np.nan_to_num(matrix * scales * scales[:, None])
    for damping in (1e-14, 1e-8, 1e-4, 1e-2, 0.1, 1, 10, 1e3, 1e6):
        try:
            np.linalg.cholesky(damped := scaled + damping * np.eye(len(matrix)))
            return np.nan_to_num(scales * np.linalg.solve(damped, scales * gradient))
        except np.linalg.LinAlgError:
            continue
    return np.zeros(len(matrix))
