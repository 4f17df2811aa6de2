"""The engine for models of one sequence."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from hmmc_runtime.arrays import Floats, Ints, indices, starts_of
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.layouts import Layout, full_layout, live_layout
from hmmc_runtime.engine.passes import Passes, Request
from hmmc_runtime.engine.sizing import SCHEDULES
from hmmc_runtime.errors import listing, warn
from hmmc_runtime.native.kernels import Algebra
from hmmc_runtime.native.structs import Fields
from hmmc_runtime.routes import LetterRoute, Origin, Route, likeliest_cells
from hmmc_runtime.settings import Method
from hmmc_runtime.store import Store, Track


class SingleEngine(Engine):
    _training: Passes | None = None

    @cached_property
    def _full(self) -> Layout:
        return full_layout(self.compiled.blueprint, self.data)

    @cached_property
    def _live(self) -> Layout | None:
        """Labels weight states, which the cells of the live lattice are not."""
        return None if self.priors else live_layout(self.compiled.blueprint, self.data)

    def _fastest(self, entries: Floats) -> Layout:
        live = self._live
        return live if live and not live.weight_map.underflows(entries) else self._full

    def _passes(self, layout: Layout, records: Ints) -> Passes:
        return Passes(self._runner, layout, self.data, records, self.first_record, self.settings)

    def _weighted(self, layout: Layout, entries: Floats, best: bool) -> tuple[Algebra, Fields]:
        fields = {"weights": layout.weight_map.weights(entries, best), **self._prior_fields(best)}
        return "BEST" if best else "SCALED", fields

    def score(self, entries: Floats) -> Floats:
        layout = self._fastest(entries)
        request = Request(*self._weighted(layout, entries, best=False))
        return self._passes(layout, np.arange(self.n_records)).run(request).scores

    def _count(
        self, entries: Floats, records: Ints, method: Method, n_paths: int, seed: int
    ) -> tuple[Floats, Floats, Floats]:
        layout, passes = self._fastest(entries), self._training
        if passes is None or passes.records is not records or passes.layout is not layout:
            passes = self._training = self._passes(layout, records)
        algebra, fields = self._weighted(layout, entries, best=method == "viterbi")
        fields |= {"n_paths": n_paths, "seed": seed, "schedule": SCHEDULES[self.settings.schedule]}
        outcome = passes.run(Request(algebra, fields, counted=True))
        counts = layout.weight_map.entry_counts(entries, outcome.counts)
        return outcome.scores, counts, outcome.counts

    def routes(
        self, entries: Floats, n_paths: int | None, seed: int, states: bool
    ) -> Iterator[Sequence[Route]]:
        layout, graph = self._fastest(entries), self.compiled.blueprint.graph
        algebra, fields = self._weighted(layout, entries, best=n_paths is None)
        fields |= {"n_paths": 1, "seed": seed, "trace_width": 1, "cell_names": layout.cell_names}
        lists_silent = states and len(graph.cell_states) > len(graph.cell_letters)
        for records in self._batches(4 * (n_paths or 1) * self.data.lengths):
            passes, starts = self._passes(layout, records), starts_of(self.data.lengths[records])
            trace = Store(np.int32, self.settings.buffer_memory, int(starts[-1]) * (n_paths or 1))
            origins, by_path = self._origins(entries, records), []
            for path in range(n_paths or 1):
                outputs = starts + path * starts[-1]
                own = fields | {"first_path": path, "trace": trace}
                outcome = passes.run(Request(algebra, own, False, outputs, lists_silent))
                self._require_possible(entries, records, outcome.scores)
                unknown = [None] * len(records)
                scores = unknown if n_paths else outcome.scores.tolist()
                visits = (
                    _by_record(outcome.silent_visits, len(records)) if lists_silent else unknown
                )
                by_path.append(map(LetterRoute, origins, scores, trace.tracks(outputs), visits))
            yield from zip(*by_path, strict=True)

    def posteriors(
        self, entries: Floats, groups: Ints, width: int
    ) -> Iterator[tuple[float, Track]]:
        """For each record its score, and for each position the probability of each group of cells.

        `groups` gives each reading cell's group, or -1.
        """
        algebra, fields = self._weighted(self._full, entries, best=False)
        fields |= {"trace_width": width, "cell_names": groups.astype(np.int32)}
        for records in self._batches(8 * width * self.data.lengths):
            starts = starts_of(self.data.lengths[records])
            trace = Store(np.float64, self.settings.buffer_memory, int(starts[-1]) * width)
            request = Request(algebra, fields | {"trace": trace}, outputs=starts)
            scores = self._passes(self._full, records).run(request).scores
            self._require_possible(entries, records, scores)
            yield from zip(scores.tolist(), trace.tracks(starts * width), strict=True)

    def posterior_routes(self, entries: Floats, label_set: int, states: bool) -> Iterator[Route]:
        """Each letter gets its most probable label, and the most probable cell with that label."""
        labels = self.compiled.cell_labels[label_set]
        _, examples, groups = np.unique(labels, return_index=True, return_inverse=True)
        width = len(labels) if states else len(examples)
        found = self.posteriors(entries, np.arange(width) if states else groups, width)
        for record, (score, track) in enumerate(found):
            cells = Store(np.int32, self.settings.buffer_memory)
            for _, flat in track.chunks(width):
                rows = flat.reshape(-1, width)
                chosen = likeliest_cells(rows, labels) if states else examples[rows.argmax(axis=1)]
                cells.append(chosen.astype(np.int32).tobytes())
            cells.flush()
            [origin] = self._origins(entries, indices([record]))
            yield LetterRoute(origin, score, Track(cells, 0, cells.length), per_letter=True)

    def _origins(self, entries: Floats, records: Ints) -> list[Origin]:
        return [Origin(self.compiled, entries, self.data, self.priors, r) for r in records.tolist()]

    def _require_possible(self, entries: Floats, records: Ints, scores: Floats) -> None:
        if not np.isneginf(scores).any():
            return
        passed = (self.data.lengths[records] == 0) & self.settings.pass_empty
        super()._require_possible(entries, records[~passed], scores[~passed])
        names = [self.name_of(record) for record in records[np.isneginf(scores)].tolist()]
        warn(f"no result for {listing(names, 3)}: the model cannot emit an empty record")

    def _why_impossible(self, entries: Floats, record: int) -> str:
        passes = self._passes(self._full, indices([record]))
        algebra, fields = self._weighted(self._full, entries, best=True)
        unlabelled = Request(algebra, {"weights": fields["weights"]})
        blame_labels = self.priors is not None and passes.run(unlabelled).scores[0] > -np.inf
        position = passes.first_dead_position(
            Request(algebra, fields) if blame_labels else unlabelled
        )
        place, length = self.data.place(record), int(self.data.lengths[record])
        if blame_labels:
            ending = "" if position else " and then ends"
            return (
                f"{place}, position {position or length}: "
                f"no path of the model agrees with the labels and priors up to here{ending}"
            )
        if position:
            offset = int(self.data.offsets[record]) + position
            code = int(self.data.letters.read(offset - 1, offset)[0])
            letter = (*self.data.alphabet.spellings, "any letter")[code]
            return f"{place}, position {position}: the model cannot emit {letter!r} here"
        if length:
            return f"{place}, position {length}: the record ends here, where the model cannot"
        return f"{place}: the record is empty, and the model must read at least one letter"


def _by_record(visits: list[Ints], n_records: int) -> list[Ints]:
    """Rows of position and cell, in the order of the path."""
    rows = np.concatenate(visits)
    rows = rows[np.lexsort(rows.T[::-1])]
    return np.split(rows[:, 1:], np.searchsorted(rows[:, 0], np.arange(1, n_records)))
