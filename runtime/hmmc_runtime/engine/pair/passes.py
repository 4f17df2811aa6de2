"""Passes of a pair kernel over some pairs, within the memory budget."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Ints, starts_of
from hmmc_runtime.constraints.bands import Bands, extents_of
from hmmc_runtime.emissions.vocabulary import PairTables, Vocabulary
from hmmc_runtime.engine.calls import MOST_LANES, Calls, Outcome, divide
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.runner import Job
from hmmc_runtime.engine.sizing import AUTO, CHECKPOINT, STREAM, too_little_memory
from hmmc_runtime.errors import InputError, counted, warn
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.structure.blueprint import RECORD_NOUNS

# Up to this length, pairs or triples fill the lanes better side by side than by their lines.
_SHORT = {2: 320, 3: 24, 4: 10}
_LANE_BYTES = 1 << 14  # that this may take for each cell and site, checkpoints and all
_LEAST_BLOCK = 128
_BLOCK_SITES = 1 << 15  # about what stays in the cache
_SLOT_BYTES = 24  # of a table: its weight, its count, and a copy while they are worked out
_JOB_SETUP = 1 << 19  # in edges: the call, and the bounds of pair/bounds.h
_SMALL_WEIGHT = 1e-9
_SHARED_COST = 24_000  # edges on a diagonal that is worth sharing; twice LEAST_PART of forward.h


def place_of(data: Dataset, pair: int, size: int) -> str:
    others = data.names[size * pair + 1 : size * (pair + 1)]
    return f"{data.place(size * pair)} with {' and '.join(map(repr, others))}"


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
        tables = driver.emissions
        assert isinstance(tables, PairTables)
        self._driver, self._data, self._records, self._bands = driver, data, records, bands
        self._schedule, self._listed, self._counted = fields.get("schedule"), listed, counted
        self._size = size = len(tables.reads[0])
        rows = size * records[:, None] + np.arange(size)
        self._lengths = data.lengths[rows]
        self._pairs = pairs = np.zeros(len(records), driver.kernel.record_type("hmmc_pair"))
        pairs["sequences"][:, :size] = np.stack([data.offsets[rows], self._lengths], axis=2)
        pairs["record"], pairs["tube"] = first_unit + records, bands.firsts[records]
        pairs["output"] = starts_of(self._lengths.sum(axis=1))[:-1]
        fields = tables.fields | fields | {"band": bands.band, "tubes": bands.ranges}
        self._parts = [
            (vocabulary, self._calls_for(np.arange(own.start, own.stop), vocabulary, fields))
            for own, vocabulary in tables.vocabularies(records)
        ]

    def run(self, changes: Fields) -> Outcome:
        driver, plain = self._driver, changes["weights"]
        scores = np.zeros(len(self._records))
        outcome = Outcome(scores, np.zeros(driver.emissions.n_statistics * self._counted))
        for vocabulary, all_calls in self._parts:
            own = Outcome(scores, np.zeros(vocabulary.n_slots * self._counted), outcome.lists)
            weights = {"weights": vocabulary.weights(plain, driver.algebra == "BEST")}
            for calls, diagonal_cost in all_calls:
                self._tell(calls)
                hints = {"threads": self._crew(calls, diagonal_cost)}
                hints["narrows"] = self._may_narrow(calls.fields | changes)
                calls.run(changes | weights | (hints if driver.kernel.interface > 1 else {}), own)
            if self._counted:
                outcome.statistics += vocabulary.statistics(plain, own.statistics)
        return outcome

    def _calls_for(
        self, members: Ints, vocabulary: Vocabulary, fields: Fields
    ) -> list[tuple[Calls, int]]:
        """For the long pairs and for the short, each with the cost of their widest diagonal."""
        driver, lengths, found = self._driver, self._lengths[members], []
        if not vocabulary.is_plain and (
            (needed := _SLOT_BYTES * vocabulary.n_slots)
            > max(driver.settings.table_memory, 1 << 24)
        ):
            what = f"{self._place(members[0])}, for its many words with ambiguous letters,"
            raise too_little_memory(needed, driver.settings, what)
        room = driver.settings.table_memory // (driver.n_cells * _LANE_BYTES)
        short = lengths.max(axis=1) <= min(_SHORT[self._size], room ** (1 / (self._size - 1)))
        short &= short.sum() >= MOST_LANES // 2
        areas = self._bands.areas[self._records[members]]
        costs = (areas + MOST_LANES * (lengths.sum(axis=1) + 8)) * driver.cost
        long = self._by_shape(np.flatnonzero(~short), members)
        for across, own in [*((False, own) for own in long), (True, np.flatnonzero(short))]:
            if not len(own):
                continue
            # The lanes should be alike in their lengths, and in how those differ.
            keys = [*np.diff(lengths[own]).T, -lengths[own].sum(axis=1) // (2 * MOST_LANES)]
            ranked = own[np.lexsort(keys if across else [-costs[own]])]
            shape, sites = self._shape(members[ranked], across)
            biggest = members[ranked[areas[ranked].argmax()]]
            fitted = self._fit(fields | vocabulary.fields | shape, sites, biggest)
            calls = self._prepare(members[ranked], costs[ranked], *fitted)
            found.append((calls, sites * driver.cost))
        return found

    def _by_shape(self, chosen: Ints, members: Ints) -> Iterator[Ints]:
        """Groups that share a workspace. One for a flat triple and a tall one would far exceed
        what either needs, so each group fits into that of one of its own, or into a small one."""
        owners = members[chosen]
        sides = extents_of(self._lengths[owners], self._bands.band)[:, 1:].astype(float)
        sides[:, 0] = self._bands.widths[self._records[owners]]
        while len(chosen) and sides.max(axis=0).prod() > _BLOCK_SITES:
            fits = (sides <= sides[sides.prod(axis=1).argmax()]).all(axis=1)
            yield chosen[fits]
            chosen, sides = chosen[~fits], sides[~fits]
        yield chosen

    def _shape(self, owners: Ints, across: bool) -> tuple[Fields, int]:
        """The fields that size the workspace, and the sites on the largest diagonal."""
        lengths = self._lengths[owners]
        extents = (lengths + 1 if across else extents_of(lengths, self._bands.band)).max(axis=0)
        widest = int(extents[0] if across else self._bands.widths[self._records[owners]].max())
        fields = {"across": across, "widest": widest, "longest": int(lengths.sum(axis=1).max())}
        lines = int(extents[2:].prod(dtype=object))
        outer = {"extents": extents.tolist()} if self._size > 2 else {}
        return fields | outer, widest * lines * (MOST_LANES if across else 1)

    def _prepare(self, owners: Ints, costs: Ints, fields: Fields, work_size: int) -> Calls:
        driver, function = self._driver, "hmmc_score" if self._schedule is None else "hmmc_walk"
        calls = Calls(driver.runner, driver.algebra, function, owners, fields, work_size)
        repeats = (fields["n_carried"] + 1) * max(fields.get("n_paths", 0), 1)
        pairs: Any = self._pairs[owners]
        for span, cost in divide(costs, _JOB_SETUP, MOST_LANES if fields["across"] else 1):
            own = {"pairs": pairs[span], "n_pairs": len(pairs[span]), "scores": calls.scores[span]}
            wanted = "list" if self._listed else None
            calls.spans.append(span)
            calls.jobs.append(Job(fields | own, cost // driver.cost, cost * repeats, wanted))
        return calls

    def _crew(self, calls: Calls, diagonal_cost: int) -> int:
        """The threads that get no job of their own help those that do."""
        runner, noun = self._driver.runner, RECORD_NOUNS[self._size]
        at_once = runner.threads_for(len(calls.jobs), calls.work_size)
        if at_once < min(runner.threads, len(calls.jobs)):
            runner.tell(
                f"threads: the memory budget allows {counted(at_once, noun)} at a time, "
                f"not {min(runner.threads, len(calls.jobs))}"
            )
        size = max(min(runner.threads // at_once, 2 * diagonal_cost // _SHARED_COST), 1)
        if size > 1 and self._driver.kernel.interface > 1:
            runner.tell(f"threads: {size} share the diagonals of each {noun}")
        return size

    def _may_narrow(self, fields: Fields) -> bool:
        """See pair/corridor.h. The stream schedule is to make just one pass. And beside the whole,
        all paths through a very small weight may be negligible, but its count is not."""
        priors, weights = fields.get("priors"), fields["weights"]
        if fields["schedule"] == STREAM or "detours" in fields:
            return False
        if priors and priors["weights"].max() > (self._driver.algebra != "BEST"):
            return False
        expects = self._counted and not fields["n_paths"]
        return not expects or bool(weights[weights > 0].min() >= _SMALL_WEIGHT)

    def _tell(self, calls: Calls) -> None:
        tell, streams = self._driver.runner.tell, calls.fields["schedule"] == STREAM
        walks, noun = "stream" if streams else "checkpoint", RECORD_NOUNS[self._size]
        lanes = f"a {noun} each" if calls.fields["across"] else "the sites of a diagonal"
        tell(f"kernel: {noun}s, on {self._driver.numbers}")
        tell(f"schedule: {'forward only' if self._schedule is None else walks}")
        if len(self._parts) > 1:
            tell(f"tables: {len(self._parts):,} in turn, for the words with ambiguous letters")
        else:
            tell(f"lanes: {lanes}, for {counted(len(calls.order), noun)}")
        if streams and self._schedule == AUTO:
            tell("fall-back: counts are carried, since checkpoints exceed the memory budget")

    def _fit(self, fields: Fields, sites: int, biggest: int) -> tuple[Fields, int]:
        """Checkpoints are much the faster, so `auto` takes them wherever they fit."""
        driver, fields = self._driver, fields | {"n_carried": 0}
        settings, budget = driver.settings, driver.settings.table_memory
        if sites > 1 << 40:  # the kernel's own sum might overflow
            raise self._refusal(8 * sites * driver.n_cells, biggest)

        def size(**changes: int) -> int:
            return driver.runner.work_size(driver.algebra, fields | changes)

        whole = fields["longest"] + 1
        usual = whole if fields["across"] else max(_LEAST_BLOCK, _BLOCK_SITES // sites)
        block = min(settings.block or usual, whole)
        checkpoints = {"schedule": CHECKPOINT, "block": 0 if self._schedule is None else block}
        least = size(**checkpoints)
        if self._schedule == STREAM or (self._schedule == AUTO and least > budget):
            fields["schedule"], one = STREAM, size(schedule=STREAM, n_carried=1)
            if self._schedule == AUTO and one <= budget and self._size > 2:
                warn(
                    f"{self._refusal(least, biggest)}. Until then it trains by the stream "
                    "schedule, which takes hundreds of times as long"
                )
            least = one if self._schedule == STREAM else min(least, one)
            each = size(n_carried=2) - one + 1024
            fields["n_carried"] = min(1 + max(budget - one, 0) // each, fields["n_slots"])
        else:
            # More room spares little time, so leave the rest to other threads.
            stack = least - size(schedule=CHECKPOINT, block=0)
            memory = min(max(budget // 8, 6 * stack), budget - least + stack * 2 // 3)
            fields |= checkpoints | {"memory": max(memory, 0)}
        if least > budget:
            raise self._refusal(least, biggest)
        return fields, size()

    def _place(self, member: int) -> str:
        return place_of(self._data, int(self._records[member]), self._size)

    def _refusal(self, needed: int, member: int) -> InputError:
        narrower = "give --band" if self._bands.band < 0 else "narrow --band"
        return too_little_memory(needed, self._driver.settings, self._place(member), narrower)
