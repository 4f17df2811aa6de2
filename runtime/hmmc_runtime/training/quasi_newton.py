"""Climbing Baum-Welch's objective by L-BFGS, with one pass over the data for each point.

L-BFGS needs a first guess of the inverse Hessian. The M-step is one, since it is about the
gradient over the information that the paths would give if they were known; so the remembered
steps have only to learn what is lost by not knowing them. Jamshidian and Jennrich (1997) do the
same with a full matrix. SciPy's L-BFGS-B takes no such guess, and keeps its state where no resume
file could save it.
"""

from dataclasses import replace

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.parameters.chart import Chart
from hmmc_runtime.parameters.objective import Objective
from hmmc_runtime.parameters.update import Update
from hmmc_runtime.parameters.varying import Recount
from hmmc_runtime.training.progress import Climb

WINDOW = 6  # the passes over which a gain is judged

_MOST_REMEMBERED = 30  # steps
_MEMORY = 1 << 20  # coordinates of all those; a big model remembers fewer
_MOST_FAILURES = 2
_MOST_HALVINGS = 8
_WIDENING, _MOST_REACH = 3, 1e4
_NOISE = 1e-14  # of the objective, relative


class QuasiNewton:
    def __init__(self, update: Update, start: Floats) -> None:
        self._update, self._objective = update, Objective(update, start)
        self._chart = Chart(freedom := update.freedom(start), start)
        self._remembered = min(max(_MEMORY // (len(freedom.places) + 1), 3), _MOST_REMEMBERED)

    def __call__(
        self,
        climb: Climb | None,
        values: Floats,
        entries: Floats,
        counts: Floats,
        score: float,
        recount: Recount,
    ) -> Climb:
        """Take in a pass under these values, and choose those for the next."""
        # For transitions that vary, the step is just a guess unless further passes try it.
        is_tried = climb is not None and climb.is_plain
        updated = self._update(values, entries, counts, recount if is_tried else None)
        with np.errstate(all="ignore"):
            height, point = (
                score + self._objective.prior(values, entries),
                self._chart.point(values),
            )
            gradient = self._chart.gradient(point, self._objective.slopes(values, entries, counts))
            place = np.stack((point, gradient, self._chart.point(updated) - point))
            place[~np.isfinite(place)] = 0
            if (varying := self._update.varying) and not is_tried:
                updated = np.where(varying.members, values, updated)
            if climb is None:
                return Climb(updated, updated, score, (height,), place, place[None][:0])
            best, change = climb.heights[-1], place - climb.place
            memory, slope = self._with_step(climb.memory, change), float(climb.place[1] @ change[0])
            if climb.is_plain or height >= best - _NOISE * abs(best):
                # Where the ground does not bend, the memory learns nothing, so the steps must grow.
                is_straight = not climb.is_plain and gradient @ change[0] > 0.9 * slope
                reach = min(climb.reach * _WIDENING, _MOST_REACH) if is_straight else 1.0
                heights = (*climb.heights[-WINDOW:], height)
                climb = Climb(updated, updated, score, heights, place, memory, reach)
                return self._onward(climb, entries)
            climb = replace(climb, heights=(*climb.heights[-WINDOW:], best), memory=memory)
            return self._back(climb, change[0], slope, best - height, entries)

    def retreat(self, climb: Climb) -> Climb:
        """After a trial whose transitions were no distribution somewhere in the data."""
        if climb.failures:  # the M-step can find that wall, and go along it
            return _afresh(climb)
        step = (self._chart.point(climb.trial) - climb.place[0]) / 4
        return replace(climb, trial=self._chart.values(climb.place[0] + step), reach=1, failures=1)

    def _with_step(self, memory: Floats, change: Floats) -> Floats:
        """Only a step over which the ground bends down is remembered."""
        step, fall, lag = change[0], -change[1], -change[2]
        if step @ fall > 1e-8 * abs(step) @ abs(fall) and fall @ lag > 0:
            return np.concatenate((memory[1 - self._remembered :], [[step, fall, lag]]))
        return memory

    def _onward(self, climb: Climb, entries: Floats) -> Climb:
        _, gradient, plain = climb.place
        direction = _direction(climb.memory, gradient, plain) if len(climb.memory) else plain
        if not direction @ gradient > 0:
            climb, direction = replace(climb, memory=climb.memory[:0]), plain
        return self._along(climb, climb.reach * direction, entries)

    def _back(
        self, climb: Climb, step: Floats, slope: float, loss: float, entries: Floats
    ) -> Climb:
        """After a trial that was worse: to the summit of the parabola that fits the way there."""
        if climb.failures >= _MOST_FAILURES or not (slope > 0 and loss > 0):
            return _afresh(climb)
        part = min(max(slope / (2 * (slope + loss)), 0.1), 0.5)
        return self._along(
            replace(climb, failures=climb.failures + 1, reach=1), part * step, entries
        )

    def _along(self, climb: Climb, step: Floats, entries: Floats) -> Climb:
        """Values that make no model cost no pass."""
        for halvings in range(_MOST_HALVINGS):
            trial = self._chart.values(climb.place[0] + step / 2**halvings)
            if self._objective.allows(trial, self._update.entry_map.entries(trial), entries):
                return replace(climb, trial=trial, is_plain=False)
        return _afresh(climb)


def _afresh(climb: Climb) -> Climb:
    return replace(climb, trial=climb.values, memory=climb.memory[:0], is_plain=True)


def _direction(memory: Floats, gradient: Floats, plain: Floats) -> Floats:
    """The two loops of L-BFGS, as triangular systems."""
    steps, falls, lags = memory.swapaxes(0, 1)
    products = np.triu(steps @ falls.T)
    first = np.linalg.solve(products, steps @ gradient)
    rest = max(products[-1, -1] / (falls[-1] @ lags[-1]), 1) * (plain - first @ lags)
    second = np.linalg.solve(products.T, products.diagonal() * first - falls @ rest)
    direction: Floats = rest + second @ steps
    return direction
