"""Where long stretches can be cut, since the model forgets what lies a little further off."""

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.single.calls import PieceCalls
from hmmc_runtime.engine.single.pieces import Cuts, Pieces, candidate_cuts
from hmmc_runtime.engine.sizing import AUTO
from hmmc_runtime.native.abi import Fields

_SAME_COLUMN = 1e-12
_FIRST_WAIT, _LONGEST_WAIT = 8, 64  # in passes, before a cut that has failed is tried again
_GOLDEN = (5**0.5 - 1) / 2


class CutSearch:
    """Tries the candidate cuts of some stretches with windows, pass after pass.

    `columns` has the arrays of hmmc_job that hold something for each candidate.
    """

    def __init__(self, driver: Driver, stretches: Pieces, fields: Fields, walks: bool) -> None:
        self._driver, self._stretches = driver, stretches
        n_cells, n_walks = driver.n_cells, max(fields.get("n_paths", 0), 1)
        cuts, shortest = candidate_cuts(stretches["length"], driver.facts.lanes, driver.usual_cost)
        self.widest = shortest // 4
        if "detours" in fields:  # they may lead a path through a cut in any cell
            cuts = cuts[:0]
        if 8 * (n_walks + 2) * len(cuts) * n_cells > driver.settings.buffer_memory:
            driver.runner.tell("fall-back: no cuts, since their columns exceed the memory budget")
            cuts = cuts[:0]
        self.candidates: Cuts = cuts
        self._logs = np.zeros((2, len(cuts), n_cells))
        self.columns: Fields = {"entries": self._logs[0], "reached": self._logs[1]}
        if walks:
            self.columns["exits"] = np.zeros((len(cuts), n_walks, n_cells))
        self._fields = fields | self.columns | {"schedule": AUTO, "trace_width": 0}
        self._holding: Bools = np.ones(len(cuts), dtype=bool)
        self._tried: Ints = cuts.numbers
        self._calls: PieceCalls | None = None
        self._wait, self._passes_left = _FIRST_WAIT, 0

    def search(self, changes: Fields) -> Bools:
        """Which candidates hold. One that fails is left alone for a growing number of passes."""
        self._passes_left -= 1
        if self._passes_left == 0:
            self._holding[:], self._calls = True, None
        if self._calls is None:
            numbers = np.flatnonzero(self._holding)
            # Scattered, so that the first few of a job are a fair sample.
            self._tried = numbers[np.argsort(numbers * _GOLDEN % 1)]
            windows = self._windows(self.candidates[self._tried])
            self._calls = PieceCalls(self._driver, "hmmc_find_cuts", windows, self._fields)
        failed = self._calls.scored(changes) != 0
        if failed.any():
            self.give_up(self._tried[failed])
        return self._holding

    def give_up(self, numbers: Ints) -> None:
        self._holding[numbers], self._calls = False, None
        if self._passes_left <= 0:
            self._passes_left, self._wait = self._wait, min(2 * self._wait, _LONGEST_WAIT)
            self._driver.runner.tell(
                f"the search for the cuts that failed rests for {self._passes_left} passes"
            )

    def misled(self) -> Ints:
        """The cuts at which a piece reached another column than the next one began from."""
        assumed, reached = np.maximum(self._logs, -1e300)
        distances = abs(assumed - reached)
        if distances.max() <= _SAME_COLUMN:
            return self._tried[:0]
        # A logarithm far below 0 has fewer decimals.
        close = distances <= _SAME_COLUMN * (1 - np.maximum(assumed, reached) / 64)
        return np.flatnonzero(self._holding & ~close.all(axis=1))

    def _windows(self, cuts: Cuts) -> Pieces:
        windows, stretches = (
            np.zeros(len(cuts), self._stretches.dtype),
            self._stretches.take(cuts.owners),
        )
        windows["offset"], windows["position"] = (
            stretches["offset"] + cuts.positions,
            cuts.positions,
        )
        windows["length"], windows["record"] = self.widest, stretches["record"]
        windows["entry"] = cuts.numbers
        return windows
