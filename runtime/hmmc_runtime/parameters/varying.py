"""The M-step for the values of transitions that vary along a record.

Their part of the objective is a sum over positions that no fixed set of statistics holds. So each
step maximises a quadratic likeness of it, and one more pass over the same paths shows the gain.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, indices, ratio
from hmmc_runtime.basics.graphs import components
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.newton import Piece, climb
from hmmc_runtime.parameters.parts import Part
from hmmc_runtime.parameters.walls import Ground, along_walls
from hmmc_runtime.parameters.zeros import off_ends
from hmmc_runtime.structure.formulas import values_in
from hmmc_runtime.structure.varying import LEAST, Gain, Spots

Recount = Callable[[Floats], Floats]  # the E-step's counts again, with its sums under other values
Tightest = Callable[[Floats], Spots | None]  # where, under these values, each transition is least

_MOST_PASSES = 12
_REACH = 100  # a step may bring a value this many times nearer to a bound
_SETTLED = 1e-6  # a step that promises less than this share of the gain so far is not tried
_NOISE = 1e-13  # of the objective, relative


class VaryingUpdate:
    """It owns the free parameters and distributions in those transitions, and the parameters that a
    family's formula joins to them: only together can they go along its walls."""

    def __init__(self, entry_map: EntryMap, free: Bools, tightest: Tightest | None) -> None:
        assert entry_map.varying
        self._map, self._varying = entry_map, entry_map.varying
        self.tightest: Tightest = tightest or (lambda _: None)
        used, size = _with_partners(entry_map, free), len(free)
        self.members, self.is_parameter = np.zeros((2, size), bool)
        (self.low, self.high), self._rows = np.zeros((2, size)), np.arange(size)
        for group in entry_map.blueprint.groups:
            if used.intersection(own := range(group.first, group.first + group.size)):
                self.members[own], self.is_parameter[own] = free[own], group.kind == "parameter"
                self.low[own], self.high[own], self._rows[own] = group.low, group.high, group.first

    def __call__(
        self,
        values: Floats,
        movable: Bools,
        counts: Floats,
        others: Iterable[Part],
        recount: Recount | None,
    ) -> Floats:
        """Values that are at least as good. Without `recount`, one step that may not be."""
        if not len(moving := np.flatnonzero(self.members & movable)):
            return values
        parts = [part for part in others if np.isin(part.values, moving).any()]
        rest = partial(_heights, parts, values, moving)
        gain, best, target = self._varying.gain(counts), values, None
        weight = counts[self._map.varying_entries].sum() + sum(part.weight for part in parts)
        walls: list[Spots] = []
        with np.errstate(all="ignore"):
            if rest(values[None, moving])[0] == -np.inf:  # a pseudocount, at the end of a range
                best = np.where(self.members & movable, off_ends(values, self.low, self.high), best)
            first = height = gain.height + rest(best[None, moving])[0]
        for _ in range(_MOST_PASSES):
            if target is None:
                target, promised = self._summit(best, moving, gain, parts, weight, walls)
            if not promised > max(_SETTLED * (height - first), _NOISE * (abs(height) + weight)):
                break
            if recount is None:
                return target
            found = self._varying.gain(recount(target))
            with np.errstate(all="ignore"):
                reached = found.height + rest(target[None, moving])[0]
            if reached >= height:
                best, gain, height, target = target, found, reached, None
            elif found.height == -np.inf and self._meets_new_wall(target, walls):
                target = None
            else:
                target, promised = self._quarter_way(best, target), promised / 4
        return best

    def _meets_new_wall(self, values: Floats, walls: list[Spots]) -> bool:
        """If some transition falls below 0, at none of the known spots, then add that spot."""
        if not self._keeps_within(values, walls) or (spots := self.tightest(values)) is None:
            return False
        walls.append(spots)
        return not self._keeps_within(values, walls)

    def _margins(self, values: Floats, walls: list[Spots]) -> Floats:
        return np.concatenate([[], *(self._varying.at_spots(values, spots) for spots in walls)])

    def _keeps_within(self, values: Floats, walls: list[Spots]) -> bool:
        return not (self._margins(values, walls) < LEAST).any()

    def _quarter_way(self, start: Floats, target: Floats) -> Floats:
        """Along the likeness's own coordinates. In any others, the way may begin downhill."""
        below, above, step = start - self.low, self.high - start, target - start
        with np.errstate(all="ignore"):
            growth = np.expm1(_logits(step, below, above) / 4)
            bent = growth / (1 / below + (1 + growth) / above)
        return start + np.where(self.is_parameter & (below > 0) & (above > 0), bent, step / 4)

    def _summit(
        self,
        values: Floats,
        moving: Ints,
        gain: Gain,
        parts: list[Part],
        weight: float,
        walls: list[Spots],
    ) -> tuple[Floats, float]:
        """That of the likeness within the walls, and how much higher it lies."""
        _, slopes, information = self._map.by_values(values, gain, moving)
        start, is_parameter = values[moving], self.is_parameter[moving]
        below, above = start - self.low[moving], self.high[moving] - start
        is_inside = is_parameter & (below > 0) & (above > 0)
        together = (self._rows[moving, None] == self._rows[moving]).astype(float)

        def rescaled(points: Floats) -> Floats:
            return np.where(
                is_parameter, points, points * ratio(start @ together, points @ together)
            )

        def quadratic(points: Floats) -> Floats:
            # Scaling a distribution changes nothing, and such a flat direction stalls the climb.
            drift = (((points - start) @ together * ~is_parameter) ** 2).sum(axis=1)
            # A rate's logarithm bends more evenly than the rate, so a parameter moves as a logit.
            steps = rescaled(points) - start
            logits = _logits(steps, below, above)
            steps = np.where(is_inside, logits / (1 / below + 1 / above), steps)
            bends = ((steps @ information) * steps).sum(axis=1) / 2 + weight * drift
            return np.asarray(steps @ slopes - bends)

        def likeness(points: Floats) -> Floats:
            return quadratic(points) + _heights(parts, values, moving, rescaled(points))

        def placed(point: Floats) -> Floats:
            found = values.copy()
            found[moving] = rescaled(point[None])[0]
            return found

        low, high = self.low[moving] + below / _REACH, self.high[moving] - above / _REACH
        with np.errstate(all="ignore"):
            point = climb([Piece(np.arange(len(moving)), likeness, weight)], start, low, high)
            is_blocked = not self._keeps_within(placed(point), walls)
            ground = Ground(
                parts,
                moving,
                placed,
                weight,
                lambda at: float(quadratic(at[None])[0]),
                lambda at: self._margins(placed(at), walls),
            )
            point = along_walls(ground, start if is_blocked else point, low, high, is_blocked)
            return placed(point), float(np.diff(likeness(np.stack([start, point])))[0])

    def randomise(self, values: Floats, own: Floats, random: "np.random.Generator") -> None:
        """In place. A rate for each letter is nothing like uniform, so it is halved to doubled."""
        moved = indices(np.flatnonzero(self.members & self.is_parameter))
        factors = 2 ** random.uniform(-1, 1, len(moved))
        drawn, low, high = own[moved] * factors, self.low[moved], self.high[moved]
        values[moved] = np.where((drawn > low) & (drawn < high), drawn, own[moved])


def _with_partners(entry_map: EntryMap, free: Bools) -> set[int]:
    assert entry_map.varying
    used = {value for _, value in entry_map.varying.uses}
    programs = [program for term in entry_map.terms for *_, program in term.formulas]
    for joined, _ in components([[v for v in values_in(each) if free[v]] for each in programs]):
        used.update(joined if used.intersection(joined) else ())
    return used


def _heights(parts: list[Part], values: Floats, moving: Ints, points: Floats) -> Floats:
    tried = dict(zip(moving.tolist(), points.T, strict=True))
    return sum((part.heights(values, tried) for part in parts), np.zeros(len(points)))


def _logits(steps: Floats, below: Floats, above: Floats) -> Floats:
    """How far steps go in logits, from a place with this much room on either side."""
    return np.asarray(np.log1p(steps / below) - np.log1p(-steps / above))
