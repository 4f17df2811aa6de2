"""Climbing a sum of small, smooth pieces by Newton's method.

SciPy's optimisers stumble where a function is -inf, as a family's is outside its range, and
on variables whose scales differ by many powers of ten. This one never takes a step down.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.parameters.zeros import off_ends

_MOST_STEPS = 60
_BEND = 1e-7  # per count: the second difference at which differences are most exact
_SETTLED = 1e-14  # per count: the gain of a step that is worth no other
_LENGTHS = 2.0 ** np.arange(3, -22, -1)


class Piece(NamedTuple):
    variables: Ints
    function: Callable[[Floats], Floats]  # of rows of those variables; -inf outside its domain
    weight: float  # the counts behind it


def climb(pieces: list[Piece], point: Floats, low: Floats, high: Floats) -> Floats:
    """A point within the bounds that is at least as good, and if all goes well the best."""

    def heights(points: Floats) -> Floats:
        total = sum((piece.function(points[:, piece.variables]) for piece in pieces), np.zeros(1))
        return np.where(np.isfinite(total), total, -np.inf)

    weights = np.zeros(len(point))
    for piece in pieces:
        weights[piece.variables] += piece.weight
    start, point = point, off_ends(point, low, high)
    steps, height = 1e-4 * np.where(point, abs(point), 1), heights(point[None])[0]
    for _ in range(_MOST_STEPS):
        # A variable that cannot be negative varies on the scale of its own size.
        longest = 0.01 * np.where(low >= 0, point, high - low)
        steps, slope, bend = _differences(
            pieces, point, np.minimum(steps, longest), longest, weights
        )
        moves = np.isfinite(slope) & np.isfinite(bend.diagonal())
        moves &= np.where(slope > 0, point < high, point > low)
        if not moves.any():
            break
        # Where the surface bends the wrong way, a step of the same length uphill is as sound.
        bends, axes = np.linalg.eigh(np.nan_to_num(bend[np.ix_(moves, moves)], posinf=0, neginf=0))
        direction = np.zeros(len(point))
        direction[moves] = axes @ (
            slope[moves] @ axes / (abs(bends) + 1e-9 * _BEND * weights.max())
        )
        trials = (point + _LENGTHS[:, None] * direction * steps).clip(low, high)
        reached = heights(trials)
        if not (gain := reached.max() - height) > 0:
            break
        point, height = trials[reached.argmax()], reached.max()
        if gain < _SETTLED * weights.max():
            break
    return point if height > heights(start[None])[0] else start


def _differences(
    pieces: list[Piece], point: Floats, steps: Floats, longest: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Steps that suit the surface, and the gradient and Hessian in units of those steps."""
    for attempt in itertools.count():
        slope, bend = np.zeros(len(point)), np.zeros((len(point), len(point)))
        for piece in pieces:
            own, size = piece.variables, len(piece.variables)
            i, j = np.triu_indices(size, 1)
            units = np.eye(size)
            offsets = np.vstack([units, units[i] + units[j]]) * steps[own]
            found = piece.function(point[own] + np.vstack([np.zeros(size), offsets, -offsets]))
            up, down = (found[1:] - found[0]).reshape(2, -1)
            seconds = up + down
            slope[own] += (up - down)[:size] / 2
            bend[own, own] += seconds[:size]
            mixed = (seconds[size:] - seconds[i] - seconds[j]) / 2
            bend[own[i], own[j]] += mixed
            bend[own[j], own[i]] += mixed
        factors = np.sqrt(_BEND * weights / abs(bend.diagonal()))
        better = np.minimum(steps * np.nan_to_num(factors, nan=0).clip(0.01, 100), longest)
        if attempt == 20 or ((better < 10 * steps) & (steps < 10 * better)).all():
            return steps, slope, bend
        steps = better
    raise AssertionError
