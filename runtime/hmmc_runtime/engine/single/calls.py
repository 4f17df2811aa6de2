"""Dividing pieces into the jobs of a single-sequence kernel."""

import numpy as np

from hmmc_runtime.basics.arrays import Ints
from hmmc_runtime.engine.calls import Calls, divide
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.runner import Job
from hmmc_runtime.engine.single.pieces import Pieces, n_steps
from hmmc_runtime.engine.sizing import FORWARD_BLOCK, STREAM, USUAL_BLOCK, fit_single
from hmmc_runtime.native.abi import Fields

END_COST = 16  # what the two ends of a piece cost, in letters
_ONE_LANE_COST = 1 << 22  # in edges; a smaller job is not worth another build
_BLOCK_COST = 1 << 27  # in edges; a kernel looks for Ctrl-C between blocks
_FORWARD_ONLY = "hmmc_score", "hmmc_find_transfers"


class PieceCalls(Calls):
    """For all pieces, or those `chosen`. Its own `pieces` are in the kernel's order."""

    def __init__(
        self,
        driver: Driver,
        function: str,
        pieces: Pieces,
        fields: Fields,
        chosen: Ints | None = None,
        counted: bool = False,
        listed: bool = False,
    ) -> None:
        order = np.arange(len(pieces)) if chosen is None else chosen
        lengths = pieces["length"][order]
        if len(lengths) and lengths.max() < 1 << 15:  # NumPy sorts these by radix
            lengths = lengths.astype(np.int16)
        order = order[np.argsort(-lengths, kind="stable")]
        self._driver, self._listed, self.pieces = driver, listed, pieces.take(order)
        lengths, n_statistics = self.pieces["length"], driver.emissions.n_statistics
        longest = int(lengths[0]) if len(order) else 0
        fields = driver.emissions.fields | fields | {"longest": longest}
        usual = FORWARD_BLOCK if function in _FORWARD_ONLY else USUAL_BLOCK
        sizes, work_size = fit_single(
            driver.runner.measurer(
                driver.algebra, fields | {"counts": np.empty(1) if counted else None}
            ),
            min(
                longest,
                fields.get("block", usual),
                _BLOCK_COST // driver.cost,
                driver.emissions.longest_block,
            ),
            longest,
            n_statistics if fields.get("schedule") == STREAM else 0,
            driver.settings,
        )
        super().__init__(driver.runner, driver.algebra, function, order, fields | sizes, work_size)
        costs = (lengths + END_COST) * driver.usual_cost
        for span, cost in divide(costs, n_statistics, driver.facts.lanes):
            self.spans.append(span)
            self.jobs.append(self._job(span, cost // driver.usual_cost))

    def _job(self, span: slice, size: int) -> Job:
        driver, facts, fields = self._driver, self._driver.facts, self.fields
        pieces, repeats = self.pieces[span], max(fields.get("n_paths", 0), 1)
        cost = size * driver.cost
        if fields.get("schedule") == STREAM:
            repeats *= driver.n_cells
        if self.function == "hmmc_find_transfers":
            repeats = facts.n_runs
        return Job(
            fields | {"pieces": pieces, "n_pieces": len(pieces), "scores": self.scores[span]},
            size=size,
            cost=cost * repeats,
            wants_list="silent_visits" if self._listed else None,
            wide_fields={"block": (fields["block"] + 1) // 2},
            one_lane=facts.dense and cost >= _ONE_LANE_COST and _is_half_empty(pieces, facts.lanes),
        )


def _is_half_empty(pieces: Pieces, lanes: int) -> bool:
    return bool(2 * pieces["length"].sum() < lanes * n_steps(pieces["length"], lanes))
