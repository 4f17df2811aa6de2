"""One function of a single-sequence kernel over some pieces, prepared once and run many times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hmmc_runtime.arrays import Floats, Ints
from hmmc_runtime.engine.facts import Facts
from hmmc_runtime.engine.layouts import Layout
from hmmc_runtime.engine.pieces import Pieces, divide, n_steps
from hmmc_runtime.engine.runner import Job, Runner
from hmmc_runtime.engine.sizing import FORWARD_BLOCK, STREAM, USUAL_BLOCK, fit_single
from hmmc_runtime.native.kernels import Algebra
from hmmc_runtime.native.structs import Fields
from hmmc_runtime.settings import Settings

_END_COST = 16  # what the two ends of a piece cost, in letters
_ONE_LANE_COST = 1 << 22  # in edges; a smaller job is not worth another build
_FORWARD_ONLY = "hmmc_score", "hmmc_find_transfers"


@dataclass(frozen=True, slots=True)
class Driver:
    """A build of a kernel, with all that its calls on one data set have in common."""

    runner: Runner
    algebra: Algebra
    facts: Facts
    layout: Layout
    settings: Settings

    @property
    def usual_cost(self) -> int:
        """Of a letter, in edges, if all goes well."""
        n_live = self.facts.n_live
        return n_live * (n_live + 4) if n_live else self.layout.cost


class Calls:
    """`pieces` and `scores` are in the kernel's order, and piece i there is `order[i]` as given."""

    def __init__(
        self,
        driver: Driver,
        function: str,
        pieces: Pieces,
        fields: Fields,
        counted: bool = False,
        lists_silent: bool = False,
    ) -> None:
        self._driver, self._function, self._counted = driver, function, counted
        self._lists = lists_silent
        self.order: Ints = np.argsort(-pieces["length"], kind="stable")
        self.pieces, self.scores = pieces.take(self.order), np.zeros(len(pieces))
        layout, lengths = driver.layout, self.pieces["length"]
        fields = layout.fields | fields | {"longest": int(lengths[0]) if len(pieces) else 0}
        if driver.facts.interface == 1:
            fields["n_common_rows"] = fields["n_rows"]
        sizes, self._work_size = self._fit(fields)
        self.fields = fields | sizes
        costs = (lengths + _END_COST) * driver.usual_cost
        parts = divide(costs, layout.weight_map.n_slots, driver.facts.lanes)
        self.spans = [span for span, _ in parts]
        self.jobs = [self._job(span, cost // driver.usual_cost) for span, cost in parts]

    def run(self, changes: Fields) -> Iterator[tuple[slice, Job]]:
        """Each job once it is done. Its counts, in `changes`, last until the next is asked for."""
        n_slots = self._driver.layout.weight_map.n_slots

        def changed(job: Job) -> Job:
            job.changes = changes | {"counts": np.empty(n_slots)} if self._counted else changes
            return job

        done = self._driver.runner.run(
            self._driver.algebra,
            self._function,
            map(changed, self.jobs),
            len(self.jobs),
            self._work_size,
        )
        for span, job in zip(self.spans, done, strict=True):
            yield span, job
            job.changes = {}

    def scored(self, changes: Fields) -> Floats:
        """Run all jobs, and return the scores in the order that the pieces were given in."""
        for _ in self.run(changes):
            pass
        scores = np.empty_like(self.scores)
        scores[self.order] = self.scores
        return scores

    def _fit(self, fields: Fields) -> tuple[Fields, int]:
        driver = self._driver
        fields = fields | {"counts": np.empty(1) if self._counted else None}
        n_carried = driver.layout.weight_map.n_slots if fields.get("schedule") == STREAM else 0
        usual = FORWARD_BLOCK if self._function in _FORWARD_ONLY else USUAL_BLOCK
        return fit_single(
            driver.runner.measurer(driver.algebra, fields),
            min(fields["longest"], fields.get("block", usual), driver.layout.longest_block),
            fields["longest"],
            n_carried,
            driver.settings,
        )

    def _job(self, span: slice, size: int) -> Job:
        layout, facts, fields = self._driver.layout, self._driver.facts, self.fields
        pieces, repeats = self.pieces[span], max(fields.get("n_paths", 0), 1)
        cost = size * layout.cost
        if fields.get("schedule") == STREAM:
            repeats *= layout.n_cells
        if self._function == "hmmc_find_transfers":
            repeats = facts.n_runs
        return Job(
            fields | {"pieces": pieces, "n_pieces": len(pieces), "scores": self.scores[span]},
            size=size,
            cost=cost * repeats,
            wants_list="silent_visits" if self._lists else None,
            wide_fields={"block": (fields["block"] + 1) // 2},
            one_lane=facts.dense and cost >= _ONE_LANE_COST and _is_half_empty(pieces, facts.lanes),
        )


def _is_half_empty(pieces: Pieces, lanes: int) -> bool:
    return bool(2 * pieces["length"].sum() < lanes * n_steps(pieces["length"], lanes))
