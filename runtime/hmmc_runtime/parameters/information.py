"""Standard errors from the observed information, which is how the exact gradient changes when
each free value moves a little. That takes two E-steps for each, and no memory for the data."""

from collections.abc import Callable

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, ratio
from hmmc_runtime.errors import InputError, warn
from hmmc_runtime.families.base import count_times_log
from hmmc_runtime.parameters.freedom import moves_within
from hmmc_runtime.parameters.objective import Objective
from hmmc_runtime.parameters.slopes import ByNumber, slopes_of
from hmmc_runtime.parameters.update import Update

MOST_FREE = 3000

# A *unit* is how far a value can move, were the paths known, for a loss of _LOSS in ln P.
_LOSS = 0.005
_ROOM = 30  # units that must lie between a value and the end of its range
_STEP = 0.03  # in units
_FLAT = 1e-5  # of the information with known paths: less than this is rounding
_MOST_DOUBT = 0.01  # the same, where the values lie off the summit
_LEAK = 0.01  # of a number's changes: if more lies along a flat direction, it is not determined


def checked_size(update: Update, values: Floats) -> int:
    if (size := update.freedom(values).degrees) > MOST_FREE:
        raise InputError(
            f"standard errors take two passes for each free value, and this model has {size:,}: "
            f"choose at most {MOST_FREE:,} with --only or --fix"
        )
    return size


class Information:
    """`count` is the E-step."""

    def __init__(self, update: Update, values: Floats, count: Callable[[Floats], Floats]) -> None:
        checked_size(update, values)
        self._map, self._values, self._count = update.entry_map, values, count
        self._freedom, self._objective = update.freedom(values), Objective(update, values)
        self._own, self._entries = values[self._freedom.places], self._map.entries(values)
        self._counts = count(self._entries)
        self._spots = update.varying.tightest(values) if update.varying else None

    def standard_errors(self) -> ByNumber:
        directions = moves_within(self._freedom.rows, self._own).T
        units, bends = np.reshape([self._unit(each) for each in directions], (-1, 2)).T
        steps = directions * (_STEP * units)[:, None]
        scales = ratio(np.ones(len(steps)), _STEP * np.sqrt(bends))
        moves = steps * scales[:, None]  # with known paths, each would be one standard error

        def differences(function: Callable[[Floats], Floats]) -> Floats:
            found = np.zeros((len(steps), len(function(self._own))))
            for i in np.flatnonzero(scales).tolist():
                found[i] = function(self._own + steps[i]) - function(self._own - steps[i])
            return found * scales[:, None] / 2

        information = -differences(self._gradient) @ moves.T
        slopes = moves @ self._gradient(self._own)
        held = self._at_bounds(moves, slopes, information.diagonal()) | (units == 0)
        kept = ~held & (bends > 0)
        sizes = abs(self._own) * (self._freedom.low == 0)
        doubts = abs(slopes) * ratio(abs(moves), sizes).max(axis=1, initial=0)
        changes = differences(self._numbers)
        errors = _errors(information[np.ix_(kept, kept)], doubts[kept], changes[kept])
        errors[self._moved_by(directions[held]) & (errors == 0)] = np.nan
        errors[self._moved_by(directions[~held & ~kept])] = np.nan
        return self._shaped(errors)

    def _moved_by(self, directions: Floats) -> Bools:
        """The numbers that change at all along any of them."""
        before, sizes = self._numbers(self._own), np.where(self._own, abs(self._own), 1)
        moved = np.zeros(len(before), dtype=bool)
        for step in 1e-6 * sizes * directions:
            moved |= (self._numbers(self._own + step) != before) | (
                self._numbers(self._own - step) != before
            )
        return moved

    def _at_bounds(self, moves: Floats, slopes: Floats, bends: Floats) -> Bools:
        """Whether the range ends within three of those errors, and before the summit."""
        return np.array(
            [
                not self._allows(3 * np.sign(slope) * move)
                and not (bend > 0 and self._allows(slope / bend * move))
                for move, slope, bend in zip(moves, slopes, bends, strict=True)
            ],
            dtype=bool,
        )

    def _unit(self, direction: Floats) -> tuple[float, float]:
        """Its length, and the second difference over that; 0 if there is no room to move."""
        size = float(abs(self._own[direction > 0][0])) or 1
        unit, longest = 1e-3 * size, np.inf
        for _ in range(40):
            if not (
                self._allows(_ROOM * unit * direction) and self._allows(-_ROOM * unit * direction)
            ):
                unit = longest = unit / 4
                if unit < 1e-10 * size:
                    break
                continue
            bend = abs(self._expected(unit * direction) + self._expected(-unit * direction))
            better = min(unit * min(np.sqrt(2 * _LOSS / bend), 100) if bend else unit, longest)
            if better / 2 <= unit <= better * 2:
                return (0, 0) if 0 < bend < 1e-12 else (unit, bend)
            unit = better
        return 0, 0

    def _allows(self, move: Floats) -> bool:
        own, freedom = self._own + move, self._freedom
        values, varying = freedom.placed(self._values, own), self._map.varying
        if varying and self._spots and not (varying.at_spots(values, self._spots) >= 0).all():
            return False
        with np.errstate(all="ignore"):
            return bool(((own >= freedom.low) & (own <= freedom.high)).all()) and (
                self._objective.allows(values, self._map.entries(values), self._entries)
            )

    def _expected(self, move: Floats) -> float:
        """The gain in ln P, were the paths those of the first E-step."""
        entries = self._map.entries(self._freedom.placed(self._values, self._own + move))
        counts, sums = np.split(self._counts, [len(entries)])
        gain = count_times_log(
            counts * self._map.probabilities, ratio(entries, self._entries)
        ).sum()
        for term in self._map.terms:
            old, new = term.numbers(self._entries), term.numbers(entries)
            for user in np.flatnonzero((old != new).any(axis=1) & (term.sums(sums)[:, 0] > 0)):
                both = np.stack((old[user], new[user]))
                gain += np.diff(term.family.objective(both, old[user], term.sums(sums)[user]))[0]
        if varying := self._map.varying:
            step = varying.numbers(entries) - varying.numbers(self._entries)
            gain -= step @ varying.gain(sums).information @ step / 2
        return float(gain)

    def _gradient(self, own: Floats) -> Floats:
        entries = self._map.entries(self._freedom.placed(self._values, own))
        counts = self._counts if own is self._own else self._count(entries)
        return slopes_of(self._map, entries, counts).entries[self._freedom.places]

    def _numbers(self, own: Floats) -> Floats:
        """The entries, then the families' numbers."""
        entries = self._map.entries(self._freedom.placed(self._values, own))
        return np.concatenate(
            [entries, *(term.numbers(entries).ravel() for term in self._map.terms)]
        )

    def _shaped(self, flat: Floats) -> ByNumber:
        places = [term.places for term in self._map.terms]
        ends = np.cumsum([len(self._entries), *(each.size for each in places)])
        entries, *numbers = np.split(flat, ends[:-1])
        return ByNumber(entries, [n.reshape(p.shape) for n, p in zip(numbers, places, strict=True)])


def _errors(information: Floats, doubts: Floats, changes: Floats) -> Floats:
    """Off the summit, a flat ridge that curves seems to bend, by about the `doubts`."""
    bends, axes = np.linalg.eigh((information + information.T) / 2)
    least = np.maximum(np.minimum(3 * doubts @ axes**2, _MOST_DOUBT), _FLAT)
    if (bends < -least).any():
        warn(
            "ln P is not at a maximum, so some standard errors are NaN: "
            "train further first, best with --method quasi-newton"
        )
    squares, is_firm = (axes.T @ changes) ** 2, bends > least
    errors: Floats = np.sqrt(1 / bends[is_firm] @ squares[is_firm])
    errors[squares[~is_firm].sum(axis=0) > _LEAK**2 * squares.sum(axis=0)] = np.nan
    return errors
