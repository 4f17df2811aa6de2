"""Climbing a sum of small, smooth pieces by Newton's method.

SciPy's optimisers stumble where a function is -inf, as a family's is outside its range, and
on variables whose scales differ by many powers of ten. This one never takes a step down.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints
from hmmc_runtime.parameters.zeros import off_ends

_MOST_STEPS = 60
_BEND = 1e-7  # per count: the second difference at which differences are most exact
_SETTLED = 1e-14  # per count: the gain of a step that is worth no other
_HAIR = 1e-8  # of a variable's size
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
    if heights(point[None])[0] == -np.inf:  # a pseudocount, at the end of a range
        point = off_ends(point, low, high)
    steps, height = 1e-4 * np.where(point, abs(point), 1), heights(point[None])[0]
    for _ in range(_MOST_STEPS):
        centre, can_rise, can_fall = _room_around(heights, point, low, high)
        # A variable that cannot be negative varies on the scale of its own size.
        longest = 0.01 * np.where(low >= 0, centre, high - low)
        steps, slope, bend = _differences(
            pieces, centre, np.minimum(steps, longest), longest, weights
        )
        moves = np.isfinite(slope) & np.isfinite(bend.diagonal())
        moves &= np.where(slope > 0, can_rise, can_fall)
        if not moves.any():
            break
        direction = _direction(slope, bend, moves, weights.max())
        if (is_blocked := moves & ~np.where(direction > 0, can_rise, can_fall)).any():
            direction = _direction(slope, bend, moves & ~is_blocked, weights.max())
        trials = (point + _LENGTHS[:, None] * direction * steps).clip(low, high)
        reached = heights(trials)
        if not (gain := reached.max() - height) > 0:
            break
        point, height = trials[reached.argmax()], reached.max()
        if gain < _SETTLED * weights.max():
            break
    return point


def _room_around(
    heights: Callable[[Floats], Floats], point: Floats, low: Floats, high: Floats
) -> tuple[Floats, Bools, Bools]:
    """A point close by that has slopes on both sides; and which variables can rise, and fall."""
    hairs = _HAIR * np.where(point, abs(point), np.minimum(high - low, 1))
    probes = point + np.vstack([np.diag(hairs), np.diag(-hairs)])
    is_up, is_down = np.isfinite(heights(probes)).reshape(2, -1)
    is_down &= (point != 0) | (low < 0)
    centre = point + 10 * hairs * (1.0 * is_up - is_down)
    return centre, is_up & (point < high), is_down & (point > low)


def _direction(slope: Floats, bend: Floats, moves: Bools, weight: float) -> Floats:
    """Where the surface bends the wrong way, a step of the same length uphill is as sound."""
    bends, axes = np.linalg.eigh(np.nan_to_num(bend[np.ix_(moves, moves)], posinf=0, neginf=0))
    direction = np.zeros(len(slope))
    direction[moves] = axes @ (slope[moves] @ axes / (abs(bends) + 1e-9 * _BEND * weight))
    return direction


def _differences(
    pieces: list[Piece], point: Floats, steps: Floats, longest: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Steps that suit the surface, and the gradient and Hessian in units of those steps."""
    for attempt in itertools.count():
        slope, bend = np.zeros(len(point)), np.zeros((len(point), len(point)))
        levels = np.zeros(len(point))  # far from a fit, rounding goes by these and not by counts
        for piece in pieces:
            own, size = piece.variables, len(piece.variables)
            i, j = np.triu_indices(size, 1)
            units = np.eye(size)
            offsets = np.vstack([units, units[i] + units[j]]) * steps[own]
            found = piece.function(point[own] + np.vstack([np.zeros(size), offsets, -offsets]))
            up, down = (found[1:] - found[0]).reshape(2, -1)
            seconds = up + down
            levels[own] += abs(found[0])
            slope[own] += (up - down)[:size] / 2
            bend[own, own] += seconds[:size]
            mixed = (seconds[size:] - seconds[i] - seconds[j]) / 2
            bend[own[i], own[j]] += mixed
            bend[own[j], own[i]] += mixed
        factors = np.sqrt(_BEND * np.fmax(weights, 1e-3 * levels) / abs(bend.diagonal()))
        better = np.minimum(steps * np.nan_to_num(factors, nan=0).clip(0.01, 100), longest)
        if attempt == 20 or ((better < 10 * steps) & (steps < 10 * better)).all():
            return steps, slope, bend
        steps = better
    raise AssertionError
