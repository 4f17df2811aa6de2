"""Passes of a pair kernel over some pairs, within the memory budget."""

from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Ints, starts_of
from hmmc_runtime.constraints.bands import Bands
from hmmc_runtime.engine.calls import MOST_LANES, Calls, Outcome, divide
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.runner import Job
from hmmc_runtime.engine.sizing import AUTO, CHECKPOINT, STREAM, too_little_memory
from hmmc_runtime.errors import counted
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.native.abi import Fields

_SHORT = 96  # pairs up to this length fill the lanes better side by side than by their diagonals
_LEAST_BLOCK = 128
_BLOCK_SITES = 1 << 15  # about what stays in the cache


class PairPasses:
    """`fields` are those of hmmc_job that stay the same. Without a schedule, a pass only scores."""

    def __init__(
        self,
        driver: Driver,
        data: Dataset,
        bands: Bands,
        records: Ints,
        first_unit: int,
        fields: Fields,
        counted: bool,
        listed: bool,
    ) -> None:
        self._driver, self._data, self._records = driver, data, records
        self._schedule, self._listed = fields.get("schedule"), listed
        self._n_statistics = driver.emissions.n_statistics * counted
        pairs = np.zeros(len(records), driver.kernel.record_type("hmmc_pair"))
        pairs["x"], pairs["y"] = data.offsets[2 * records], data.offsets[2 * records + 1]
        n, m = pairs["n"], pairs["m"] = data.lengths[2 * records], data.lengths[2 * records + 1]
        pairs["record"], pairs["tube"] = first_unit + records, bands.firsts[records]
        pairs["output"] = starts_of(n + m)[:-1]
        short = np.maximum(n, m) <= _SHORT
        short &= short.sum() >= MOST_LANES // 2
        costs = (bands.areas[records] + MOST_LANES * (n + m + 8)) * driver.cost
        fields = driver.emissions.fields | fields | {"band": bands.band, "tubes": bands.ranges}
        orders: dict[bool, Ints] = {
            False: np.argsort(-costs, kind="stable"),
            True: np.lexsort((-m, -n // MOST_LANES)),
        }
        self._calls = []
        for across, order in orders.items():
            if len(owners := order[short[order] == across]):
                widest = n[owners].max() + 1 if across else bands.widths[records[owners]].max()
                own = {
                    "across": across,
                    "widest": int(widest),
                    "longest": int((n + m)[owners].max()),
                }
                self._calls.append(
                    self._prepare(owners, pairs[owners], costs[owners], fields | own)
                )

    def run(self, changes: Fields) -> Outcome:
        outcome = Outcome(np.zeros(len(self._records)), np.zeros(self._n_statistics))
        for calls in self._calls:
            self._tell(calls)
            calls.run(changes, outcome)
        return outcome

    def _prepare(self, owners: Ints, pairs: Any, costs: Ints, fields: Fields) -> Calls:
        """For the short pairs, or the long ones."""
        driver, function = self._driver, "hmmc_score" if self._schedule is None else "hmmc_walk"
        fields, work_size = self._fit(fields, owners[np.minimum(pairs["n"], pairs["m"]).argmax()])
        calls = Calls(driver.runner, driver.algebra, function, owners, fields, work_size)
        repeats = (fields["n_carried"] + 1) * max(fields.get("n_paths", 0), 1)
        for span, cost in divide(costs, 0, MOST_LANES if fields["across"] else 1):
            own = {"pairs": pairs[span], "n_pairs": len(pairs[span]), "scores": calls.scores[span]}
            wanted = "list" if self._listed else None
            calls.spans.append(span)
            calls.jobs.append(Job(fields | own, cost // driver.cost, cost * repeats, wanted))
        return calls

    def _tell(self, calls: Calls) -> None:
        tell, streams = self._driver.runner.tell, calls.fields["schedule"] == STREAM
        walks = "stream" if streams else "checkpoint"
        lanes = "a pair each" if calls.fields["across"] else "the sites of a diagonal"
        tell(f"kernel: pairs, on {self._driver.numbers}")
        tell(f"schedule: {'forward only' if self._schedule is None else walks}")
        tell(f"lanes: {lanes}, for {counted(len(calls.order), 'pair')}")
        if streams and self._schedule == AUTO:
            tell("fall-back: counts are carried, since checkpoints exceed the memory budget")

    def _fit(self, fields: Fields, biggest: int) -> tuple[Fields, int]:
        """Checkpoints are much the faster, so `auto` takes them wherever they fit."""
        driver, fields = self._driver, fields | {"n_carried": 0}
        settings, budget = driver.settings, driver.settings.table_memory
        sites = fields["widest"] * (MOST_LANES if fields["across"] else 1)

        def size(**changes: int) -> int:
            return driver.runner.work_size(driver.algebra, fields | changes)

        block = min(
            settings.block or max(_LEAST_BLOCK, _BLOCK_SITES // sites), fields["longest"] + 1
        )
        checkpoints = {"schedule": CHECKPOINT, "block": 0 if self._schedule is None else block}
        least = size(**checkpoints)
        if self._schedule == STREAM or (self._schedule == AUTO and least > budget):
            fields["schedule"], one = STREAM, size(schedule=STREAM, n_carried=1)
            least = one if self._schedule == STREAM else min(least, one)
            each = size(n_carried=2) - one + 1024
            fields["n_carried"] = min(1 + max(budget - one, 0) // each, self._n_statistics)
        else:
            # More room spares little time, so leave half of the budget to a second thread.
            fields |= checkpoints | {"memory": max(min(budget // 2, budget - least), 0)}
        if least > budget:
            x = 2 * int(self._records[biggest])
            pair = f"{self._data.place(x)} with {self._data.names[x + 1]!r}"
            raise too_little_memory(least, settings, pair)
        return fields, size()
