"""The engine for models of one sequence. Its units are the stretches between gaps."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices, sum_by
from hmmc_runtime.emissions.seam import Emissions
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.calls import listed_rows
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.routes import LetterRoute, Origin, Route, likeliest_cells
from hmmc_runtime.engine.single.calls import END_COST
from hmmc_runtime.engine.single.passes import PiecePasses
from hmmc_runtime.engine.single.pieces import Pieces, whole_pieces
from hmmc_runtime.engine.single.probe import StretchProbe
from hmmc_runtime.errors import counted, listing, warn
from hmmc_runtime.io.gaps import Stretches
from hmmc_runtime.io.store import Store, Track
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.structure.blueprint import GAP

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
        self, units: Ints, best: bool, fields: Fields, counted: bool = False, listed: bool = False
    ) -> PiecePasses:
        driver, fields = self._driver(best), fields | self._prior_fields(best)
        return PiecePasses(driver, self._pieces(driver, units), fields, counted, listed)

    def score(self, entries: Floats) -> Floats:
        return sum_by(self.stretches.records, self.unit_scores(entries), self.n_records)

    def routes(
        self, entries: Floats, n_paths: int | None, seed: int, states: bool
    ) -> Iterator[Sequence[Route]]:
        graph, best = self.compiled.blueprint.graph, n_paths is None
        if best:
            self.warn_of_blanks()
        lists_silent = states and len(graph.cell_states) > len(graph.cell_letters)
        fields = {"n_paths": 1, "trace_width": 1}
        draws = self._emissions.weights(entries, best) | {"seed": seed}
        for records in self._batches(4 * (n_paths or 1) * self.data.lengths):
            units, starts, outputs, gaps = self._places_in_trace(records)
            trace = Store(np.int32, self.settings.buffer_memory, int(starts[-1]) * (n_paths or 1))
            passes = self._passes(units, best, fields | {"trace": trace}, listed=lists_silent)
            origins, by_path = self._origins(entries, records), []
            for path in range(n_paths or 1):
                shift = path * starts[-1]
                trace.fill(gaps + shift, GAP)
                outcome = passes.run(draws | {"first_path": path}, outputs + shift)
                self._require_possible(entries, units, outcome.scores)
                unknown = [None] * len(records)
                scores = self._by_record(outcome.scores, units, records) if best else unknown
                visits = self._visits(outcome.lists, units, records) if lists_silent else unknown
                tracks = trace.tracks(starts + shift)
                by_path.append(map(LetterRoute, origins, scores, tracks, visits))
            yield from zip(*by_path, strict=True)

    def posteriors(
        self, entries: Floats, groups: Ints, width: int
    ) -> Iterator[tuple[float, Track]]:
        """For each record its score, and for each position the probability of each group of cells.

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
            by_record = self._by_record(scores, units, records)
            yield from zip(by_record, trace.tracks(starts * width), strict=True)

    def posterior_routes(self, entries: Floats, label_set: int, states: bool) -> Iterator[Route]:
        """Each letter gets its most probable label, and the most probable cell with that label."""
        labels = self.compiled.blueprint.cell_labels[label_set]
        _, examples, groups = np.unique(labels, return_index=True, return_inverse=True)
        width = len(labels) if states else len(examples)
        found = self.posteriors(entries, np.arange(width) if states else groups, width)
        for record, (score, track) in enumerate(found):
            cells = Store(np.int32, self.settings.buffer_memory)
            for _, flat in track.chunks(width):
                rows = flat.reshape(-1, width)
                chosen = likeliest_cells(rows, labels) if states else examples[rows.argmax(axis=1)]
                chosen[np.isnan(rows[:, 0])] = GAP
                cells.append(chosen.astype(np.int32).tobytes())
            cells.flush()
            [origin] = self._origins(entries, indices([record]))
            yield LetterRoute(origin, score, Track(cells, 0, cells.length), per_letter=True)

    def _places_in_trace(self, records: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """The stretches of consecutive records; then, in a trace of just these records, where each
        record starts (and the last ends), where each stretch starts, and where the gaps lie."""
        first, stop, stretches = int(records[0]), int(records[-1]) + 1, self.stretches
        units, offsets = stretches.of_records(first, stop), self.data.offsets[first : stop + 1]
        gaps, base = stretches.gaps_within(offsets[0], offsets[-1]), offsets[0]
        return units, offsets - base, stretches.offsets[units] - base, gaps - base

    def _by_record(self, scores: Floats, units: Ints, records: Ints) -> list[float]:
        owners = self.stretches.records[units] - records[0]
        totals: list[float] = sum_by(owners, scores, len(records)).tolist()
        return totals

    def _visits(self, lists: list[tuple[Ints, Ints]], units: Ints, records: Ints) -> list[Ints]:
        """For each record, rows of position and silent cell, in the order of the path."""
        rows = listed_rows(lists, 3)
        rows = rows[np.lexsort(rows.T[::-1])]
        rows[:, 1] += self.stretches.starts[units[rows[:, 0]]]
        owners = self.stretches.records[units[rows[:, 0]]]
        return np.split(rows[:, 1:], np.searchsorted(owners, records[1:]))

    def _origins(self, entries: Floats, records: Ints) -> list[Origin]:
        return [Origin(self.compiled, entries, self.data, self.priors, r) for r in records.tolist()]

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
