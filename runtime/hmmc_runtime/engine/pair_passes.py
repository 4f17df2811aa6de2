"""One pass of a pair kernel over some pairs, within the memory budget."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hmmc_runtime.arrays import Floats, Ints, starts_of
from hmmc_runtime.engine.bands import Bands
from hmmc_runtime.engine.pieces import GROUP, Pieces, divide
from hmmc_runtime.engine.runner import Job, Runner
from hmmc_runtime.engine.sizing import CHECKPOINT, STREAM, too_little_memory
from hmmc_runtime.errors import counted
from hmmc_runtime.native.kernels import Algebra
from hmmc_runtime.native.structs import Fields, record_type
from hmmc_runtime.sequences.dataset import Dataset
from hmmc_runtime.settings import Schedule, Settings

PAIR = record_type("hmmc_pair", "x n y m record tube output")

_SHORT = 96  # pairs up to this length fill the lanes better side by side than by their diagonals
_LEAST_BLOCK = 128
_BLOCK_SITES = 1 << 15  # about what stays in the cache


@dataclass(frozen=True, slots=True)
class PairRequest:
    algebra: Algebra
    fields: Fields
    schedule: Schedule | None = None  # None for scores alone
    counted: bool = False
    listed: bool = False


@dataclass(slots=True)
class PairOutcome:
    scores: Floats
    counts: Floats
    lists: list[tuple[Ints, Ints]] = field(default_factory=list)  # a job's pairs, and its items


@dataclass(frozen=True, slots=True)
class _Kind:
    """The short pairs, or the long ones."""

    owners: Ints
    pairs: Pieces
    fields: Fields
    jobs: list[tuple[slice, int]]


class PairPasses:
    def __init__(
        self,
        runner: Runner,
        data: Dataset,
        bands: Bands,
        records: Ints,
        first_unit: int,
        cost: int,
        settings: Settings,
    ) -> None:
        """`cost` is that of a site, in edges."""
        self._runner, self._settings = runner, settings
        self._data, self._records, self._cost = data, records, cost
        pairs = np.zeros(len(records), PAIR)
        pairs["x"], pairs["y"] = data.offsets[2 * records], data.offsets[2 * records + 1]
        n, m = pairs["n"], pairs["m"] = data.lengths[2 * records], data.lengths[2 * records + 1]
        pairs["record"], pairs["tube"] = first_unit + records, bands.firsts[records]
        pairs["output"] = starts_of(n + m)[:-1]
        short = np.maximum(n, m) <= _SHORT
        short &= short.sum() >= GROUP // 2
        costs = (bands.areas[records] + GROUP * (n + m + 8)) * cost
        self._kinds = []
        orders: dict[bool, Ints] = {
            False: np.argsort(-costs, kind="stable"),
            True: np.lexsort((-m, -n // GROUP)),
        }
        for across, order in orders.items():
            if len(owners := order[short[order] == across]):
                widest = n[owners].max() + 1 if across else bands.widths[records[owners]].max()
                fields: Fields = {
                    "across": across,
                    "widest": int(widest),
                    "longest": int((n + m)[owners].max()),
                }
                fields |= {"band": bands.band, "tubes": bands.ranges}
                self._kinds.append(
                    _Kind(
                        owners,
                        pairs[owners],
                        fields,
                        divide(costs[owners], 0, GROUP if across else 1),
                    )
                )

    def check_fit(self, request: PairRequest) -> None:
        for kind in self._kinds:
            self._fit(request, kind)

    def run(self, request: PairRequest) -> PairOutcome:
        n_slots = request.fields["n_slots"]
        outcome = PairOutcome(np.zeros(len(self._records)), np.zeros(n_slots * request.counted))
        for kind, (fields, work_size) in [(kind, self._fit(request, kind)) for kind in self._kinds]:
            carried = fields["n_carried"] or n_slots
            self._tell(request, kind, fields)
            for first in range(0, n_slots, carried):  # P of the Q counts per pass
                share = {
                    "first_carried": first,
                    "n_carried": min(fields["n_carried"], n_slots - first),
                }
                jobs = self._jobs(request, kind, fields | share)
                function = "hmmc_walk" if request.schedule else "hmmc_score"
                done = self._runner.run(request.algebra, function, jobs, len(kind.jobs), work_size)
                for (span, _), job in zip(kind.jobs, done, strict=True):
                    outcome.scores[kind.owners[span]] = job.fields["scores"]
                    if request.counted:
                        outcome.counts += job.fields["counts"]
                    if job.items is not None:
                        outcome.lists.append((kind.owners[span], job.items))
        return outcome

    def _tell(self, request: PairRequest, kind: _Kind, fields: Fields) -> None:
        tell, streams = self._runner.tell, fields["schedule"] == STREAM
        schedule = "stream" if streams else "checkpoint" if request.schedule else "forward only"
        lanes = "a pair each" if fields["across"] else "the sites of a diagonal"
        tell(f"kernel: pairs, on {'logarithms' if request.algebra == 'BEST' else 'probabilities'}")
        tell(f"schedule: {schedule}")
        tell(f"lanes: {lanes}, for {counted(len(kind.pairs), 'pair')}")
        if streams and request.schedule == "auto":
            tell("fall-back: counts are carried, since checkpoints exceed the memory budget")

    def _jobs(self, request: PairRequest, kind: _Kind, fields: Fields) -> Iterator[Job]:
        for span, cost in kind.jobs:
            pairs = kind.pairs[span]
            own = {"pairs": pairs, "n_pairs": len(pairs), "scores": np.empty(len(pairs))}
            own["counts"] = np.empty(fields["n_slots"]) if request.counted else None
            repeats = (fields["n_carried"] + 1) * max(fields.get("n_paths", 0), 1)
            yield Job(
                fields | own, cost // self._cost, cost * repeats, "list" if request.listed else None
            )

    def _fit(self, request: PairRequest, kind: _Kind) -> tuple[Fields, int]:
        """Checkpoints are much the faster, so `auto` takes them wherever they fit."""
        settings, fields = self._settings, request.fields | kind.fields | {"n_carried": 0}
        budget = settings.table_memory
        sites = kind.fields["widest"] * (GROUP if kind.fields["across"] else 1)

        def size(**changes: int) -> int:
            return self._runner.work_size(request.algebra, fields | changes)

        block = min(
            settings.block or max(_LEAST_BLOCK, _BLOCK_SITES // sites), kind.fields["longest"] + 1
        )
        checkpoints = {"schedule": CHECKPOINT, "block": block if request.schedule else 0}
        least = size(**checkpoints)
        if request.schedule == "stream" or (request.schedule == "auto" and least > budget):
            fields["schedule"], one = STREAM, size(schedule=STREAM, n_carried=1)
            least = one if request.schedule == "stream" else min(least, one)
            each = size(n_carried=2) - one + 1024
            fields["n_carried"] = min(1 + max(budget - one, 0) // each, fields["n_slots"])
        else:
            # More room spares little time, so leave half of the budget to a second thread.
            fields |= checkpoints | {"memory": max(min(budget // 2, budget - least), 0)}
        if least > budget:
            pair = 2 * int(
                self._records[kind.owners[np.minimum(kind.pairs["n"], kind.pairs["m"]).argmax()]]
            )
            raise too_little_memory(
                least, settings, f"{self._data.place(pair)} with {self._data.names[pair + 1]!r}"
            )
        return fields, size()
