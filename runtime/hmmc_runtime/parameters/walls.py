"""Going on along a *wall*, where a formula of several values meets the end of its range.

Newton's method stops there, since all its steps lead through the wall.
"""

from collections.abc import Callable

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, ratio
from hmmc_runtime.parameters.parts import Part
from hmmc_runtime.structure.formulas import values_in

_NEAR = 1e-3  # of the values' own sizes
_CLEARANCE = 1e-10  # the same; rounding must not lead through the wall
_STEP = 1e-6


def slide(
    height: Callable[[Floats], float],
    margins: Callable[[Floats], Floats],
    start: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """The highest point near `start` with no margin below 0. The caller checks it.

    `height` is for each count, and must go on a little way behind the walls.
    """
    from scipy.optimize import minimize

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


def along_walls(
    parts: list[Part], values: Floats, variables: Ints, low: Floats, high: Floats
) -> Floats:
    """Those variables, moved to a better point if the parts' formulas have run into a wall."""
    start, own = values[variables], set(variables.tolist())
    programs = [program for part in parts for program in part.programs]
    if not any(are_joint := [len(own.intersection(values_in(each))) > 1 for each in programs]):
        return start
    lows, highs = np.concatenate([part.limits for part in parts]).T
    ends = np.cumsum([len(part.programs) for part in parts])[:-1]
    weight = sum(part.weight for part in parts)

    def results(point: Floats) -> Floats:
        tried = dict(zip(variables.tolist(), point[:, None], strict=True))
        return np.concatenate([part.results(values, tried)[0] for part in parts])

    def height(numbers: Floats) -> float:
        each = zip(parts, np.split(numbers[None], ends, axis=1), strict=True)
        return float(sum(part.objective(its)[0] for part, its in each) / weight)

    now = results(start)
    near = _NEAR * _sizes(results, start, _scales(start, low, high))
    if not (are_joint & (np.minimum(now - lows, highs - now) < near)).any():
        return start
    lows, highs = np.minimum(lows + near, now), np.maximum(highs - near, now)
    is_wall = np.isfinite([lows, highs])

    def margins(point: Floats) -> Floats:
        return np.stack([(numbers := results(point)) - lows, highs - numbers])[is_wall]

    found = slide(lambda at: height(results(at).clip(lows, highs)), margins, start, low, high)
    return found if height(results(found)) > height(now) else start


def _scales(point: Floats, low: Floats, high: Floats) -> Floats:
    return np.where(point, abs(point), _NEAR * np.minimum(high - low, 1))


def _sizes(function: Callable[[Floats], Floats], point: Floats, scales: Floats) -> Floats:
    """How far each result would move, if every variable moved by its scale."""
    before = function(point)
    changes = [abs(function(point + step) - before) for step in np.diag(_STEP * scales)]
    return np.asarray(np.nansum(changes, axis=0) / _STEP)
