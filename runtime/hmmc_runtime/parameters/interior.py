"""Maximising sum(weight * log term), with no term negative, by an interior-point method.

A counted term keeps itself above 0. Each of the others gets a small weight, the barrier, which
fades. Beside each term stands its price, weight / term at the optimum; stepping in both lets a
term change by many powers of ten in a few Newton steps. SciPy's constrained optimisers either
take no Hessian or stop at six digits.
"""

import contextlib
from collections.abc import Callable
from typing import Protocol

import numpy as np

from hmmc_runtime.basics.arrays import Floats, ratio

LEAST = -1e-15  # 1 - a - b may round to just below 0
_MOST_STEPS = 200
_FIRST_BARRIER, _LAST_BARRIER = 1e-3, 1e-22
_RESOLUTION = 1e-12  # of a term, beside the parts that cancel in it
_SETTLED = 1e-9  # the relative change of a term, which the next step squares
_SHORTEST = 1e-12  # of a step, as a share of Newton's
_DAMPING, _STIFFNESS = 1e-14, 1e-9  # against rounding; and so that a flat direction stays put
_NOISE = 1e-15  # of the objective, whose weights sum to 1


class Terms(Protocol):
    """Formulas, and then *margins*: four for each variable, of the form ±(variable - limit)."""

    weights: Floats
    bounds: Floats  # the lower and the upper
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

    def diagonal(self, weights: Floats) -> Floats:
        return _Slopes(self._formulas**2, self._signs**2).summed(weights)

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
        # A term that presses on 0 is held this far from it, where rounding does not rule it.
        least = (_RESOLUTION * abs(slopes).of(abs(point)) + 1e-100) * ~(counted & (levels > 0))
        slacks = levels.clip(0) + least
        targets = np.where(counted, weights, np.maximum(barrier * shares, 2 * prices * least))
        squares = slopes.squared(prices / slacks)
        squares += np.diag(_STIFFNESS * slopes.diagonal(counted * prices / slacks))
        solve = _solver(squares, bends, moves)
        changes = slopes.of(step := solve(slopes.summed(targets / slacks - barrier * pulls)))
        length = _longest(slacks - 0.9999 * least, changes)
        while length > _SHORTEST:
            rises = (reached := terms.at(point + length * step)) - levels
            gain = targets @ np.log1p(rises / slacks) - barrier * pulls @ rises
            if gain >= -_NOISE and (reached >= LEAST).all() and (reached[counted] > 0).all():
                point, levels = point + length * step, reached
                break
            length /= 2
        prices = np.maximum((targets - prices * changes) / slacks, prices / 1000)
        is_small = (abs(changes) <= _SETTLED * slacks)[counted].all()
        if barrier <= _LAST_BARRIER and (is_small or length <= _SHORTEST):
            break
        if not _SHORTEST < length < 0.1:
            barrier = max(barrier**1.5 if length == 1 else barrier / 3, _LAST_BARRIER)
    # Without any barrier, those terms reach 0.
    last = point + solve(
        slopes.summed(np.where(counted, weights / levels, prices * least / slacks))
    )
    candidates = [start, point, last]
    candidates += [_on_bounds(terms, start, each, slopes) for each in (point, last)]
    gains = np.array([0, *(_gain(terms, start, each) for each in candidates[1:])])
    return candidates[int(np.flatnonzero(gains >= gains.max() - _NOISE)[-1])]


def _on_bounds(terms: Terms, start: Floats, point: Floats, slopes: _Slopes) -> Floats:
    """A variable that has come so near a bound that no count can tell is put on it."""
    sensitivities = abs(slopes).summed(ratio(np.sign(terms.weights), terms.at(point)))
    for bound, sign in zip(terms.bounds, (1, -1), strict=True):
        distances = sign * (point - bound)
        is_near = (distances * sensitivities < _SETTLED) & (distances < 1e-3 * abs(start - bound))
        point = np.where(is_near, bound, point)
    return point


def _longest(slacks: Floats, changes: Floats) -> float:
    """The step, up to 1, that leaves every term a little of its size."""
    return min(1.0, 0.999 / max(float((-changes / slacks).max()), 1e-3))


def _gain(terms: Terms, start: Floats, point: Floats) -> float:
    counted, before, after = terms.weights > 0, terms.at(start), terms.at(point)
    if not ((after >= LEAST).all() and (after[counted] > 0).all()):
        return -np.inf
    rises = after[counted] / np.maximum(before[counted], 1e-300)
    return float(terms.weights[counted] @ np.log(rises))


def _solver(squares: Floats, bends: Floats, moves: Floats | None) -> Callable[[Floats], Floats]:
    """From a gradient to Newton's step. Where the formulas' own bends would leave the surface flat
    or bent the wrong way, they are left out, as in the Gauss-Newton method."""
    if moves is not None:
        inner = _solver(moves.T @ squares @ moves, moves.T @ bends @ moves, None)
        return lambda gradient: moves @ inner(gradient @ moves)
    scales = ratio(np.ones(len(squares)), np.sqrt(squares.diagonal()))
    squares, bends = (np.nan_to_num(each * scales * scales[:, None]) for each in (squares, bends))
    squares += _DAMPING * np.eye(len(squares))
    if bends.any():
        with contextlib.suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(0.999 * squares - bends)
            squares -= bends
    return lambda gradient: np.nan_to_num(scales * np.linalg.solve(squares, scales * gradient))
