"""One pass of a single-sequence kernel over some records."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hmmc_runtime.arrays import Bools, Floats, Ints, indices, sum_by
from hmmc_runtime.engine.layouts import Layout
from hmmc_runtime.engine.pieces import (
    NO_CUTS,
    PIECE,
    Cuts,
    Pieces,
    candidate_cuts,
    divide,
    make_pieces,
)
from hmmc_runtime.engine.runner import Job, Runner
from hmmc_runtime.engine.sizing import AUTO, STREAM, fit_single
from hmmc_runtime.native.kernels import Algebra
from hmmc_runtime.native.structs import Fields
from hmmc_runtime.sequences.dataset import Dataset
from hmmc_runtime.settings import Settings

_END_COST = 16  # what the two ends of a piece cost, in letters
_SAME_COLUMN = 1e-12


@dataclass(frozen=True, slots=True)
class Request:
    algebra: Algebra
    fields: Fields  # the weights, and whatever else differs between passes
    counted: bool = False
    outputs: Ints | None = None  # where each record's trace begins
    silent_visits: bool = False

    @property
    def walks(self) -> bool:
        return self.counted or self.outputs is not None


@dataclass(slots=True)
class Outcome:
    scores: Floats
    counts: Floats
    silent_visits: list[Ints] = field(default_factory=list)  # rows of record, position and cell


@dataclass(frozen=True, slots=True)
class _Division:
    pieces: Pieces
    owners: Ints
    jobs: list[tuple[slice, int]]


class Passes:
    """Keeps the division of the records, which training uses again and again."""

    def __init__(
        self,
        runner: Runner,
        layout: Layout,
        data: Dataset,
        records: Ints,
        first_record: int,
        settings: Settings,
    ) -> None:
        self._runner, self.layout, self._settings = runner, layout, settings
        self._data, self.records, self._first_record = data, records, first_record
        self._candidates, self._shortest = candidate_cuts(data.lengths[records])
        self._divisions: dict[bytes, _Division] = {}
        self._sizes: dict[tuple[Any, ...], tuple[Fields, int]] = {}

    def run(self, request: Request) -> Outcome:
        """A cut holds only if the piece before it reaches the column that the next began from."""
        cuts, columns = self._find_cuts(request) if self._candidates else (NO_CUTS, {})
        for attempt in range(len(cuts) + 1):
            division = self._divide(cuts)
            outcome, piece_scores = self._run_pieces(request, columns, division)
            wrong = self._wrong_cuts(cuts, columns, division, piece_scores) if cuts else None
            if wrong is None or not wrong.any():
                break
            if attempt:  # rather than try again and again, leave these records whole
                wrong = np.isin(cuts.owners, cuts.owners[wrong])
            cuts = cuts[~wrong]
        return outcome

    def _divide(self, cuts: Cuts) -> _Division:
        if (key := cuts.numbers.tobytes()) not in self._divisions:
            pieces, owners = make_pieces(self._data, self.records, cuts, self._first_record)
            self._divisions = {key: _Division(pieces, owners, self._jobs_of(pieces))}
        return self._divisions[key]

    def _jobs_of(self, pieces: Pieces) -> list[tuple[slice, int]]:
        return divide(
            (pieces["length"] + _END_COST) * self.layout.cost, self.layout.weight_map.n_slots
        )

    def _find_cuts(self, request: Request) -> tuple[Cuts, Fields]:
        cuts, shape = self._candidates, (len(self._candidates), self.layout.n_cells)
        n_walks = max(request.fields.get("n_paths", 0), 1)
        if 8 * (n_walks + 2) * shape[0] * shape[1] > self._settings.buffer_memory:
            return NO_CUTS, {}
        columns = {"entries": np.zeros(shape), "reached": np.zeros(shape)}
        if request.walks:
            columns["exits"] = np.zeros((len(cuts), n_walks, self.layout.n_cells))
        windows = np.zeros(len(cuts), PIECE)
        records = self.records[cuts.owners]
        windows["offset"] = self._data.offsets[records] + cuts.positions
        windows["position"], windows["length"] = cuts.positions, self._shortest // 4
        windows["record"], windows["entry"] = self._first_record + records, cuts.numbers
        found = np.zeros(len(cuts))
        fields = request.fields | columns | {"schedule": AUTO, "trace_width": 0}
        division = _Division(windows, cuts.owners, self._jobs_of(windows))
        for _ in self._call("hmmc_find_cuts", Request(request.algebra, fields), division, found):
            pass
        return cuts[found == 0], columns

    def _wrong_cuts(
        self, cuts: Cuts, columns: Fields, division: _Division, piece_scores: Floats
    ) -> Bools:
        assumed, reached = (
            np.maximum(columns[name][cuts.numbers], -1e300) for name in ("entries", "reached")
        )
        close = abs(assumed - reached) <= _SAME_COLUMN * (1 - np.maximum(assumed, reached) / 64)
        wrong: Bools = np.logical_not(close.all(axis=1))
        # A record that has no path before its first wrong cut needs no second try.
        dead = np.isin(cuts.numbers, division.pieces["exit"][np.isneginf(piece_scores)])
        owners, firsts = np.unique(cuts.owners[wrong], return_index=True)
        return wrong & ~np.isin(cuts.owners, owners[dead[wrong][firsts]])

    def _run_pieces(
        self, request: Request, columns: Fields, division: _Division
    ) -> tuple[Outcome, Floats]:
        n_slots = self.layout.weight_map.n_slots
        if request.outputs is not None:
            division.pieces["output"] = (
                request.outputs[division.owners] + division.pieces["position"]
            )
        scores = np.zeros(len(division.pieces))
        outcome = Outcome(scores, np.zeros(n_slots * request.counted))
        function = "hmmc_walk" if request.walks else "hmmc_score"
        first = 0
        while first < n_slots:  # P of the Q counts per pass, if the stream schedule carries them
            counts, stop = np.zeros_like(outcome.counts), n_slots
            for span, job in self._call(
                function, request, division, scores, columns | {"first_carried": first}
            ):
                if request.counted:
                    counts += job.fields["counts"]
                    stop = first + job.fields["n_carried"] if job.struct.folded else stop
                if job.items is not None:
                    visits = job.items.reshape(-1, 3)
                    visits[:, 0] = division.owners[span][visits[:, 0]]
                    outcome.silent_visits.append(visits)
            outcome.counts[first:stop] = counts[first:stop]
            first = stop
        outcome.scores = sum_by(division.owners, scores, len(self.records))
        return outcome, scores

    def _call(
        self,
        function: str,
        request: Request,
        division: _Division,
        scores: Floats,
        extra: Fields | None = None,
    ) -> Iterator[tuple[slice, Job]]:
        layout, pieces, n_slots = self.layout, division.pieces, self.layout.weight_map.n_slots
        longest = int(pieces["length"][0]) if len(pieces) else 0
        fields = layout.fields | request.fields | (extra or {}) | {"longest": longest}
        sizes, work_size = self._fit(request, fields)
        fields |= sizes | {"block": fields.get("block") or sizes["block"]}
        walks_per_letter = max(fields.get("n_paths", 0), 1)
        if fields.get("schedule") == STREAM:
            fields["n_carried"] = min(fields["n_carried"], n_slots - fields["first_carried"])
            walks_per_letter *= layout.n_cells

        def job_for(span: slice, cost: int) -> Job:
            own = {"pieces": pieces[span], "n_pieces": len(scores[span]), "scores": scores[span]}
            return Job(
                fields | own | {"counts": np.empty(n_slots) if request.counted else None},
                size=cost // layout.cost,
                cost=cost * walks_per_letter,
                wants_list="silent_visits" if request.silent_visits else None,
                wide_fields={"block": (fields["block"] + 1) // 2},
            )

        jobs = itertools.starmap(job_for, division.jobs)
        done = self._runner.run(
            layout.file, request.algebra, function, jobs, len(division.jobs), work_size
        )
        return zip((span for span, _ in division.jobs), done, strict=True)

    def _fit(self, request: Request, fields: Fields) -> tuple[Fields, int]:
        key = (
            request.counted,
            *(fields.get(name) for name in ("longest", "schedule", "n_paths", "trace_width")),
        )
        if key not in self._sizes:
            fields = fields | {"counts": np.empty(1) if request.counted else None}

            def measure(sizes: Fields) -> int:
                return self._runner.work_size(self.layout.file, request.algebra, fields | sizes)

            n_carried = self.layout.weight_map.n_slots if fields.get("schedule") == STREAM else 0
            self._sizes[key] = fit_single(
                measure, fields["longest"], self.layout.cost, n_carried, self._settings
            )
        return self._sizes[key]

    def first_dead_position(self, request: Request) -> int | None:
        """For one impossible record: the first letter, from 1, that no path reads."""
        division = self._divide(NO_CUTS)
        column = np.zeros(self.layout.n_cells)

        def died_at(piece: tuple[int, int, int, int], block: int | None) -> tuple[int, int]:
            pieces = division.pieces.copy()
            pieces[["position", "length", "entry", "exit"]] = piece
            pieces["offset"] += piece[0]
            fields = {"entries": column, "reached": column, "block": block}
            [(_, job)] = self._call(
                "hmmc_score",
                request,
                _Division(pieces, indices([0]), division.jobs),
                np.zeros(1),
                fields,
            )
            return job.struct.died_at, job.fields["block"]

        stop, block = died_at((0, int(division.pieces["length"][0]), -1, -1), None)
        if not stop:
            return None
        if start := (stop - 1) // block * block:  # letter by letter only within the last block
            died_at((0, start, -1, 0), None)
        return start + died_at((start, stop - start, 0 if start else -1, -1), 1)[0]
