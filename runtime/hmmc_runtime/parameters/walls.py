"""Going on along a *wall*, where a formula of several values meets the end of its range.

Newton's method stops there, since all its steps lead through the wall.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, ratio
from hmmc_runtime.parameters.parts import Part
from hmmc_runtime.structure.formulas import run_program, values_in

_NEAR = 1e-3  # of the values' own sizes
_CLEARANCE = 1e-10  # the same; rounding must not lead through the wall
_STEP = 1e-6
# The share of its distance from a near wall that a slide keeps. Going nearer may fail where a few
# counts make the ground steep, so the second only follows the wall.
_KEPT_SHARES = 1e-3, 1.0


class Ground(NamedTuple):
    """An objective: the parts, and whatever else depends on the point."""

    parts: list[Part]
    variables: Ints
    placed: Callable[[Floats], Floats]  # all values, for a point of those variables
    weight: float
    other_height: Callable[[Floats], float] = lambda _: 0.0
    other_margins: Callable[[Floats], Floats] = lambda _: np.zeros(0)  # none may fall below 0

    def results(self, point: Floats) -> Floats:
        values = self.placed(point)
        return np.array([run_program(each, values) for p in self.parts for each in p.programs])

    def height(self, point: Floats, results: Floats) -> float:
        """For each count."""
        own = np.split(results[None], np.cumsum([len(p.programs) for p in self.parts]), axis=1)
        total = sum(part.objective(its)[0] for part, its in zip(self.parts, own, strict=False))
        return float(total + self.other_height(point)) / self.weight


def along_walls(
    ground: Ground, point: Floats, low: Floats, high: Floats, is_blocked: bool = False
) -> Floats:
    """A point that is at least as good. `is_blocked` says that other margins are in the way."""
    own, parts = set(ground.variables.tolist()), ground.parts
    are_joint = [len(own.intersection(values_in(each))) > 1 for p in parts for each in p.programs]
    if not (is_blocked or any(are_joint)):
        return point
    lows, highs = np.reshape([limit for part in parts for limit in part.limits], (-1, 2)).T
    for share in _KEPT_SHARES:
        now = ground.results(point)
        near = _NEAR * _sizes(ground.results, point, _scales(point, low, high))
        below, above = np.minimum(now - lows, near), np.minimum(highs - now, near)
        if not (is_blocked or (np.minimum(below, above) < near)[are_joint].any()):
            break
        found = _slide(ground, point, low, high, lows + share * below, highs - share * above)
        if ground.height(found, ground.results(found)) > ground.height(point, now):
            point = found
    return point


def _slide(
    ground: Ground, start: Floats, low: Floats, high: Floats, least: Floats, most: Floats
) -> Floats:
    """Toward the highest point whose results lie from `least` to `most`. It may fail."""
    from scipy.optimize import minimize

    def height(point: Floats) -> float:
        return ground.height(point, ground.results(point).clip(least, most))

    def margins(point: Floats) -> Floats:
        both = np.stack([(results := ground.results(point)) - least, most - results])
        return np.append(both[np.isfinite([least, most])], ground.other_margins(point))

    scales = _scales(start, low, high)
    sizes, level = _sizes(margins, start, scales), height(start)
    found = minimize(
        lambda point: level - height(point * scales),
        start / scales,
        method="SLSQP",
        jac="3-point",
        bounds=np.stack([low / scales, high / scales], axis=1),
        constraints={
            "type": "ineq",
            "fun": lambda point: ratio(margins(point * scales), sizes) - _CLEARANCE * (sizes > 0),
        },
        options={"ftol": 1e-12, "maxiter": 40},
    )
    return np.asarray((found.x * scales).clip(low, high))


def _scales(point: Floats, low: Floats, high: Floats) -> Floats:
    return np.where(point, abs(point), _NEAR * np.minimum(high - low, 1))


def _sizes(function: Callable[[Floats], Floats], point: Floats, scales: Floats) -> Floats:
    """How far each result would move, if every variable moved by its scale."""
    before = function(point)
    changes = [abs(function(point + step) - before) for step in np.diag(_STEP * scales)]
    return np.asarray(np.nansum(changes, axis=0) / _STEP)
