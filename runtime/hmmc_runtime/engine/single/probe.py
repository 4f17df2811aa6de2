"""Finding where a stretch has no path left."""

from collections.abc import Callable

import numpy as np

from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.engine.base import PROBE_STEP, Point, prior_fields
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.single.calls import PieceCalls
from hmmc_runtime.engine.single.pieces import Pieces
from hmmc_runtime.native.abi import Fields


class StretchProbe:
    """`driver` finds best paths, whose logarithms cannot underflow."""

    can_cut = True

    def __init__(
        self, driver: Driver, weights: Fields, stretch_of: Callable[[int], Pieces]
    ) -> None:
        self._driver, self._weights, self._stretch_of = driver, weights, stretch_of

    def __call__(
        self, unit: int, start: Point, stop: int, priors: Priors | None, step: int = PROBE_STEP
    ) -> tuple[int | None, Point]:
        piece, reached = self._stretch_of(unit), np.zeros(self._driver.n_cells)
        first, length = int(piece["offset"][0]), int(piece["length"][0])
        piece[["offset", "position", "length"]] = (
            start.letter,
            start.letter - first,
            stop - start.letter,
        )
        piece[["entry", "exit"]] = -(start.column is None), -(stop == first + length)
        fields = self._weights | prior_fields(priors, best=True)
        calls = PieceCalls(
            self._driver,
            "hmmc_score",
            piece,
            fields | {"entries": start.column, "reached": reached, "block": step},
        )
        if calls.scored({"block": min(step, calls.fields["block"])})[0] > -np.inf:
            return None, Point(stop, reached)
        died_at = calls.jobs[0].struct.died_at
        return start.letter + died_at if died_at else stop + 1, start

    def first_dead(self, unit: int, priors: Priors | None) -> int | None:
        """The first letter, from 1, that no path reads; 0 if only the end fails; else None."""
        [stretch], step = self._stretch_of(unit), 1024
        start = Point(first := int(stretch["offset"]), None)
        end = first + int(stretch["length"])
        if (dead := self(unit, start, end, priors, step)[0]) is None or dead > end:
            return dead and 0
        if dead - step > first:  # letter by letter only within the last step
            start = self(unit, start, dead - step, priors, step)[1]
        return (self(unit, start, dead, priors, 1)[0] or dead) - first
