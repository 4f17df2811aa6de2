"""The engine for models of one sequence. Its units are the stretches between gaps."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices, starts_of, sum_by
from hmmc_runtime.emissions.seam import Emissions
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.likeliest import likeliest_cells
from hmmc_runtime.engine.ranking import Ranking
from hmmc_runtime.engine.routes import LetterRoutes, Routes, Source
from hmmc_runtime.engine.runs import Tracks
from hmmc_runtime.engine.silent import silent_ways
from hmmc_runtime.engine.single.calls import END_COST
from hmmc_runtime.engine.single.passes import PiecePasses
from hmmc_runtime.engine.single.pieces import Pieces, whole_pieces
from hmmc_runtime.engine.single.probe import StretchProbe
from hmmc_runtime.engine.sizing import CHECKPOINT
from hmmc_runtime.engine.visits import VisitRecorder
from hmmc_runtime.errors import InputError, UnsoundRowError, counted, listing, warn
from hmmc_runtime.io.covariates import first_unsound, tightest
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.gaps import Stretches
from hmmc_runtime.io.store import Store
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.structure.blueprint import GAP
from hmmc_runtime.structure.varying import Spots, VaryingRows

SUSPECT_RUN = 10  # of blank letters, in a model that says nothing of gaps


class SingleEngine(Engine):
    _has_warned = False

    @cached_property
    def stretches(self) -> Stretches:
        found = self.data.stretches(self.gaps or 0)
        if len(found.gaps) and self._runner.tells:
            self._runner.tell(
                f"gaps: {len(found.gaps):,}, of {int(np.diff(found.gaps).sum()):,} letters in all, "
                f"leave {counted(len(found), 'stretch', 'stretches')}"
            )
        return found

    @cached_property
    def _emissions(self) -> Emissions:
        return self.compiled.emission_model.on(self.data, self.stretches.offsets)

    def _driver(self, best: bool) -> Driver:
        if varying := self.compiled.entry_map.varying:
            self._runner.explain = partial(_why_unsound, varying, self.data, self.stretches)
        return super()._driver(best)

    def suits(self, values: Floats) -> bool:
        if not (varying := self.compiled.entry_map.varying):
            return True
        return not first_unsound(varying, self.data, self.stretches, varying.numbers(values))

    def tightest(self, values: Floats) -> Spots | None:
        if not ((varying := self.compiled.entry_map.varying) and self._unit_lengths.any()):
            return None
        return tightest(varying, self.data, self.stretches, varying.numbers(values))

    @property
    def _unit_lengths(self) -> Ints:
        return self.stretches.lengths

    @property
    def _n_steps(self) -> int:
        return int(self._unit_lengths.sum()) + END_COST * len(self.stretches)

    def _by_unit(self, by_record: Floats) -> Floats:
        return by_record[self.stretches.records]

    def first_unit_of(self, record: int) -> int:
        return int(self.stretches.records.searchsorted(record))

    def name_of_unit(self, unit: int) -> str:
        record, start, length = self._place_of(unit)
        is_whole = length == self.data.lengths[record]
        return self.name_of(record) + ("" if is_whole else f":{start + 1}-{start + length}")

    def warn_of_blanks(self) -> None:
        if self.gaps is not None or self._has_warned or not self.data.ambiguous:
            return
        self._has_warned = True
        for start, end in self.data.stretches(SUSPECT_RUN).gaps[:1].tolist():
            record = int(self.data.offsets.searchsorted(start, side="right")) - 1
            position, n = start - self.data.offsets[record] + 1, SUSPECT_RUN
            what = "unknown letters" if self.data.rows is None else "missing rows"
            warn(
                f"{self.data.place(record)}, position {position}: the best path through these "
                f"{end - start:,} {what} means nothing. Leave out such runs with "
                f'--gaps {n} (or gaps={n}, or <hmm gaps="{n}">), or keep them with 0'
            )

    def _place_of(self, unit: int) -> tuple[int, int, int]:
        """The record, start and length of a stretch."""
        stretches = self.stretches
        return (
            int(stretches.records[unit]),
            int(stretches.starts[unit]),
            int(stretches.lengths[unit]),
        )

    def _pieces(self, driver: Driver, units: Ints) -> Pieces:
        kind = driver.kernel.record_type("hmmc_piece")
        return whole_pieces(self.stretches, units, self.first_unit, kind)

    def _passes(
        self,
        units: Ints,
        best: bool,
        fields: Fields,
        counted: bool = False,
        recorder: VisitRecorder | None = None,
    ) -> PiecePasses:
        driver, fields = self._driver(best), fields | self._prior_fields(best)
        driver = replace(driver, runner=recorder) if recorder else driver
        return PiecePasses(driver, self._pieces(driver, units), fields, counted, bool(recorder))

    def score(self, entries: Floats) -> Floats:
        return sum_by(self.stretches.records, self.unit_scores(entries), self.n_records)

    def routes(
        self, entries: Floats, n_paths: int | None, seed: int, states: bool
    ) -> Iterator[Routes]:
        best, each = n_paths is None, n_paths or 1
        if best:
            self.warn_of_blanks()
        for records in self._batches(each * self._route_sizes):
            draws = ({"seed": seed, "first_path": path} for path in range(each))
            routes = self._traced(entries, records, best, states, {}, each, draws)
            yield replace(routes, numbers=None) if best else routes

    @property
    def _route_sizes(self) -> Ints:
        return 4 * self.data.lengths

    def _records_of(self, units: Ints) -> Ints:
        return self.stretches.records[units]

    def _ranked_routes(
        self, entries: Floats, records: Ints, ranking: Ranking, states: bool
    ) -> Routes:
        fields = {"schedule": CHECKPOINT, "detours": {}}
        return self._traced(
            entries, records, True, states, fields, ranking.n_paths, ranking.passes()
        )

    def _traced(
        self,
        entries: Floats,
        records: Ints,
        best: bool,
        states: bool,
        fields: Fields,
        each: int,
        changes: Iterable[Fields],
    ) -> LetterRoutes:
        """Room for `each` paths of every record, and a pass to find one for each of `changes`."""
        units, starts, outputs, gaps = self._places_in_trace(records)
        owners, lengths = self.stretches.records[units] - records[0], np.diff(starts)
        gap_owners = starts.searchsorted(gaps[:, :1], side="right") - 1
        memory, weights = self.settings.buffer_memory, self._emissions.weights(entries, best)
        trace = Store(np.int32, memory, int(starts[-1]) * each)
        lists_silent = states and not silent_ways(self.compiled).are_unique
        recorder = VisitRecorder(self._runner, memory) if lists_silent else None
        fields = fields | {"n_paths": 1, "trace_width": 1, "trace": trace}
        passes = self._passes(units, best, fields, recorder=recorder)
        for path, own in enumerate(changes):
            shifts = (each - 1) * starts[:-1] + path * lengths  # a record's paths lie together
            trace.fill(gaps + shifts[gap_owners], GAP)
            outcome = passes.run(weights | own, outputs + shifts[owners])
            self._require_possible(entries, units, outcome.scores)
            if recorder:
                recorder.add(outcome.lists, owners * each + path, outputs + shifts[owners])
        return LetterRoutes(
            Source(self.compiled, entries, self.data, self.priors),
            records.repeat(each),
            self._by_record(outcome.scores, units, records).repeat(each) if best else None,
            np.tile(np.arange(1, each + 1), len(records)),
            trace,
            starts_of(lengths.repeat(each)),
            recorder.in_order(len(records) * each) if recorder else None,
        )

    def posteriors(
        self, entries: Floats, groups: Ints, width: int
    ) -> Iterator[tuple[Floats, Tracks]]:
        """In batches: the records' scores, and by position the probability of each group of cells.

        `groups` gives each reading cell's group, or -1. A position in a gap has NaN.
        """
        fields = {"trace_width": width, "cell_names": groups.astype(np.int32)}
        weights = self._emissions.weights(entries, best=False)
        for records in self._batches(8 * width * self.data.lengths):
            units, starts, outputs, gaps = self._places_in_trace(records)
            trace = Store(np.float64, self.settings.buffer_memory, int(starts[-1]) * width)
            trace.fill(gaps * width, np.nan)
            passes = self._passes(units, False, fields | {"trace": trace})
            scores = passes.run(weights, outputs).scores
            self._require_possible(entries, units, scores)
            tracks = Tracks(int(records[0]), trace, starts * width)
            yield self._by_record(scores, units, records), tracks

    def posterior_routes(self, entries: Floats, label_set: int, states: bool) -> Iterator[Routes]:
        """Each letter gets its most probable label, and the most probable cell with that label."""
        labels = self.compiled.blueprint.cell_labels[label_set]
        kinds, examples, groups = np.unique(labels, return_index=True, return_inverse=True)
        if states:
            groups = self.compiled.blueprint.originals.astype(np.intp)
            kinds = labels[examples := np.arange(groups.max() + 1)]
        source, width = Source(self.compiled, entries, self.data, self.priors), len(examples)
        for scores, (first, trace, bounds) in self.posteriors(entries, groups, width):
            cells = Store(np.int32, self.settings.buffer_memory)
            for _, flat in trace.chunks(0, trace.length, width):
                rows = flat.reshape(-1, width)
                chosen = examples.astype(np.int32).take(likeliest_cells(rows, kinds))
                chosen[np.isnan(rows[:, 0])] = GAP
                cells.append(chosen.tobytes())
            cells.flush()
            records = first + np.arange(len(scores))
            yield LetterRoutes(
                source, records, scores, None, cells, bounds // width, per_letter=True
            )

    def _places_in_trace(self, records: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """The stretches of consecutive records; then, in a trace of just these records, where each
        record starts (and the last ends), where each stretch starts, and where the gaps lie."""
        first, stop, stretches = int(records[0]), int(records[-1]) + 1, self.stretches
        units, offsets = stretches.of_records(first, stop), self.data.offsets[first : stop + 1]
        gaps, base = stretches.gaps_within(offsets[0], offsets[-1]), offsets[0]
        return units, offsets - base, stretches.offsets[units] - base, gaps - base

    def _by_record(self, scores: Floats, units: Ints, records: Ints) -> Floats:
        return sum_by(self.stretches.records[units] - records[0], scores, len(records))

    def _require_possible(self, entries: Floats, units: Ints, scores: Floats) -> None:
        if not np.isneginf(scores).any():
            return
        passed = (self.stretches.lengths[units] == 0) & self.settings.pass_empty
        super()._require_possible(entries, units[~passed], scores[~passed])
        names = [self.name_of_unit(unit) for unit in units[np.isneginf(scores)].tolist()]
        warn(f"no result for {listing(names, 3)}: the model cannot emit an empty record")

    def span_of(self, unit: int) -> tuple[int, int]:
        first = int(self.stretches.offsets[unit])
        return first, first + int(self.stretches.lengths[unit])

    def probe(self, entries: Floats) -> StretchProbe:
        driver, weights = self._driver(best=True), self._emissions.weights(entries, best=True)
        return StretchProbe(driver, weights, lambda unit: self._pieces(driver, indices([unit])))

    def _why_impossible(self, entries: Floats, unit: int) -> str:
        probe = self.probe(entries)
        blame_labels = (dead := probe.first_dead(unit, None)) is None
        dead = probe.first_dead(unit, self.priors) if blame_labels else dead
        record, start, length = self._place_of(unit)
        place = f"{self.data.place(record)}, position {start + (dead or length)}"
        if blame_labels:
            ending = "" if dead else " and then ends"
            cause = "no path of the model agrees with the labels and priors up to here"
            first = self.span_of(unit)[0]
            blamed = self._blame_features(first, first + (dead or length) - 1)
            return f"{place}: {cause}{ending}{blamed}"
        if dead:
            offset = int(self.stretches.offsets[unit]) + dead
            code = int(self.data.letters.read(offset - 1, offset)[0])
            letter = (*self.data.alphabet.spellings, "any letter")[code]
            after_gap = f", {counted(dead, 'letter')} after a gap" if start else ""
            what = repr(letter) if self.data.rows is None else "the values"
            return f"{place}: the model cannot emit {what} here{after_gap}"
        if start + length < self.data.lengths[record]:
            return f"{place}: a gap follows, but the model cannot end here"
        if length:
            return f"{place}: the record ends here, where the model cannot"
        cause = "the record is empty, and the model must read at least one letter"
        return f"{self.data.place(record)}: {cause}"


def _why_unsound(
    varying: VaryingRows, data: Dataset, stretches: Stretches, job: Fields
) -> InputError:
    """The job's constants end with its numbers, those of a trial, and one that is not used."""
    numbers = job["family_constants"][-2 * varying.n_numbers - 1 :][: varying.n_numbers]
    return first_unsound(varying, data, stretches, numbers) or UnsoundRowError(
        "at some position, the transitions that vary only just fail to be a distribution"
    )
