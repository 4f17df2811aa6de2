"""The engine for two to four sequences. However many they are, it calls them a pair."""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices, starts_of, sum_by
from hmmc_runtime.constraints.bands import Bands, make_bands
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.emissions.seam import Emissions
from hmmc_runtime.engine.base import Engine, Point, Probe, prior_fields
from hmmc_runtime.engine.calls import Outcome, listed_rows
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.likeliest import likeliest_cells
from hmmc_runtime.engine.pair.passes import PairPasses, place_of
from hmmc_runtime.engine.ranking import Ranking
from hmmc_runtime.engine.routes import ColumnRoutes, Routes, Source, StateRoutes
from hmmc_runtime.engine.sizing import CHECKPOINT
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.store import filled_store
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.blueprint import END, NO_STATE

_CELL_BITS = 20  # see pair/api.h
_LARGEST_RECHECK = 1 << 28  # sites that an error message may cost
_MATCHES_PER_LETTER = 16  # a guess, for the size of batches


class PairPosteriors(NamedTuple):
    """Those of a batch of pairs."""

    pairs: Ints
    scores: Floats
    letters: Floats  # for each pair those of x and then of y, by group
    matches: Ints  # in order, rows of a pair and of the letters that may be aligned; see api.h
    p: Floats  # of each match


class _PairProbe(NamedTuple):
    is_possible: Callable[[int, Priors | None], bool]
    can_cut: bool = False

    def __call__(
        self, unit: int, start: Point, stop: int, priors: Priors | None
    ) -> tuple[int | None, Point]:
        return None if self.is_possible(unit, priors) else stop, start


class PairEngine(Engine):
    def __init__(
        self,
        compiled: Compiled,
        data: Dataset,
        priors: Priors | None,
        settings: Settings,
        first_unit: int = 0,
        bands: Bands | None = None,
    ) -> None:
        super().__init__(compiled, data, priors, settings, first_unit)
        self.size = compiled.blueprint.sequences
        self.lengths = data.lengths.reshape(-1, self.size)
        self.bands = bands or make_bands(data, self.size)
        self._tables = compiled.emission_model.on(data, data.offsets[:-1])
        self._sizes = self.lengths.sum(axis=1)

    @property
    def _unit_lengths(self) -> Ints:
        return indices(self._sizes)

    @property
    def _n_steps(self) -> int:
        return int(self.bands.areas.sum() + self._sizes.sum())

    def constraints(self) -> list[bytes]:
        return [
            *super().constraints(),
            str(self.bands.band).encode(),
            self.bands.firsts.tobytes(),
            self.bands.ranges.tobytes(),
        ]

    @property
    def _emissions(self) -> Emissions:
        return self._tables

    def _passes(
        self,
        units: Ints,
        best: bool,
        fields: Fields,
        counted: bool = False,
        listed: bool = False,
        bands: Bands | None = None,
    ) -> PairPasses:
        fields, bands = self._prior_fields(best) | fields, bands or self.bands
        return PairPasses(
            self._driver(best), self.data, bands, units, self.first_unit, fields, counted, listed
        )

    def unit_scores(self, entries: Floats) -> Floats:
        scores = super().unit_scores(entries)
        if not self.settings.skip_impossible:
            for pair in np.flatnonzero(np.isneginf(scores)).tolist():
                if self._band_is_to_blame(entries, pair):
                    raise self.impossible(entries, pair)
        return scores

    def _walk(
        self, entries: Floats, best: bool, fields: Fields, listed: bool, sizes: Ints
    ) -> Iterator[tuple[Ints, Outcome, Floats]]:
        """For each batch: its pairs, their outcome, and the posteriors of their letters."""
        fields, weights = fields | {"schedule": CHECKPOINT}, self._emissions.weights(entries, best)
        self._passes(np.arange(self.n_records), best, fields)  # refuses at once what cannot fit
        for records in self._batches(sizes):
            letters = np.empty((int(self._sizes[records].sum()), fields.get("n_groups", 0)))
            own = fields | {"letter_posteriors": letters if letters.size else None}
            outcome = self._passes(records, best, own, listed=listed).run(weights)
            self._require_possible(entries, records, outcome.scores)
            yield records, outcome, letters

    def routes(
        self, entries: Floats, n_paths: int | None, seed: int, states: bool
    ) -> Iterator[Routes]:
        each = n_paths or 1
        fields, sizes = {"n_paths": each, "seed": seed}, each * self._route_sizes
        for records, outcome, _ in self._walk(entries, n_paths is None, fields, True, sizes):
            routes = self._listed_routes(entries, records, each, *_visits_of(outcome, each))
            yield routes if n_paths else replace(routes, scores=outcome.scores, numbers=None)

    @property
    def _route_sizes(self) -> Ints:
        return 32 * self._unit_lengths

    def _ranked_routes(
        self, entries: Floats, records: Ints, ranking: Ranking, states: bool
    ) -> Routes:
        passes = self._passes(records, True, {"n_paths": 1, "schedule": CHECKPOINT}, listed=True)
        weights, each, visits = self._emissions.weights(entries, best=True), ranking.n_paths, []
        for rank, changes in enumerate(ranking.passes()):
            outcome = passes.run(weights | changes)
            self._require_possible(entries, records, outcome.scores)
            pairs, cells = _visits_of(outcome, 1)
            visits.append((indices(pairs) * each + rank, cells))
        routes = self._listed_routes(entries, records, each, *np.concatenate(visits, axis=1))
        return replace(routes, scores=outcome.scores.repeat(each))

    def _listed_routes(
        self, entries: Floats, records: Ints, each: int, paths: Ints, cells: Ints
    ) -> StateRoutes:
        """From the visits of `each` paths for every pair."""
        blueprint = self.compiled.blueprint
        visited = blueprint.node_states.astype(np.int32).take(cells)
        if blueprint.durations:
            paths, visited = paths[visited != NO_STATE], visited[visited != NO_STATE]
        lengths = np.bincount(paths, minlength=len(records) * each)
        steps = np.insert(visited.take(paths.argsort(kind="stable")), lengths.cumsum(), END)
        return StateRoutes(
            Source(self.compiled, entries, self.data, self.priors),
            self.size * records.repeat(each),
            None,
            np.tile(np.arange(1, each + 1), len(records)),
            filled_store(np.int32, steps.nbytes, steps.tobytes()),
            starts_of(lengths + 1),
        )

    def posteriors(
        self, entries: Floats, groups: Ints | None, least: float | None
    ) -> Iterator[PairPosteriors]:
        """`groups` gives one for each letter of each state, or -1. Matches come from `least` up."""
        width = 0 if groups is None else int(groups.max()) + 1
        fields = {
            "n_groups": width,
            "letter_groups": None if groups is None else groups.astype(np.int32),
            # Several states may align the same two letters, so list their smaller parts too.
            "least": (least or 0) * 1e-6,
        }
        listed = least is not None
        sizes = (8 * width + 32 * _MATCHES_PER_LETTER * listed) * self._sizes
        for records, outcome, letters in self._walk(entries, False, fields, listed, sizes):
            matches = listed_rows(outcome.lists, self.size + 2)
            columns = matches.T[-2:0:-1]
            # A gap before letter i comes just before that letter.
            keys = np.where(columns < 0, 2 * ~columns, 2 * columns + 1)
            matches = matches[np.lexsort([*keys, matches[:, 0]])]
            matches[:, 0] += records[0]
            yield PairPosteriors(records, outcome.scores, letters, *_summed(matches, least or 0))

    def posterior_routes(self, entries: Floats, label_set: int, states: bool) -> Iterator[Routes]:
        """Matches that are more likely than not cannot conflict, so they make an alignment."""
        groups = self.compiled.blueprint.originals
        labels = self.compiled.blueprint.cell_labels[label_set, : groups.max() + 1]
        source = Source(self.compiled, entries, self.data, self.priors)
        found = self.posteriors(entries, groups, least=0.5 + 1e-9)
        for pairs, scores, letters, matches, _ in found:
            cells = indices(likeliest_cells(letters, labels))
            bounds = np.append(matches[:, 0].searchsorted(pairs), len(matches))
            yield ColumnRoutes(
                source, self.size * pairs, scores, None, cells, matches[:, 1:], bounds
            )

    def _is_possible(self, entries: Floats, pair: int, bands: Bands, priors: Priors | None) -> bool:
        fields = {"priors": None} | prior_fields(priors, best=True)
        passes = self._passes(indices([pair]), True, fields, bands=bands)
        return bool(passes.run(self._emissions.weights(entries, best=True)).scores[0] > -np.inf)

    def span_of(self, unit: int) -> tuple[int, int]:
        return int(self.data.offsets[self.size * unit]), int(
            self.data.offsets[self.size * (unit + 1)]
        )

    def probe(self, entries: Floats) -> Probe:
        return _PairProbe(lambda pair, priors: self._is_possible(entries, pair, self.bands, priors))

    def _band_is_to_blame(self, entries: Floats, pair: int) -> bool:
        if not self.bands.confines(pair):
            return False
        whole = make_bands(self.data, self.size)
        return bool(whole.areas[pair] > _LARGEST_RECHECK) or self._is_possible(
            entries, pair, whole, self.priors
        )

    def _why_impossible(self, entries: Floats, unit: int) -> str:
        place = place_of(self.data, unit, self.size)
        *others, last = (f"{length:,}" for length in self.lengths[unit].tolist())
        letters = f"their {', '.join(others)} and {last} letters"
        if self._band_is_to_blame(entries, unit):
            limit = "tube" if self.bands.firsts[unit] >= 0 else "band"
            return f"{place}: the {limit} holds no path of the model through {letters}; widen it"
        if self.priors and self._is_possible(entries, unit, self.bands, None):
            letter = self._first_conflict(entries, unit, self.priors)
            record = int(self.data.offsets.searchsorted(letter, side="right")) - 1
            first = int(self.data.offsets[record])
            return (
                f"{place}: no path of the model agrees with their labels and priors up to position "
                f"{letter - first + 1:,} of {self.data.names[record]!r}"
                + self._blame_features(first, letter)
            )
        return f"{place}: no path of the model reads {letters}"

    def _first_conflict(self, entries: Floats, pair: int, priors: Priors) -> int:
        """The first letter whose priors no path satisfies beside those before it."""
        first, stop = self.span_of(pair)

        def conflicts(letter: int) -> bool:
            return not self._is_possible(entries, pair, self.bands, priors.before(letter + 1))

        return first + bisect.bisect_left(range(first, stop - 1), True, key=conflicts)


def _visits_of(outcome: Outcome, each: int) -> tuple[Ints, Ints]:
    """The path and the cell of each. A job lists its paths mixed, and their last visits first."""
    paths, cells = [], []
    small = np.min_scalar_type(len(outcome.scores) * each)  # NumPy sorts 16 bits much faster
    for owners, items in outcome.lists:
        by_walk = np.add.outer(owners * each, np.arange(each)).astype(small)
        paths.append(by_walk.take(items[::-1] >> _CELL_BITS))
        cells.append(items[::-1].astype(np.int32) & (1 << _CELL_BITS) - 1)
    return np.concatenate(paths), np.concatenate(cells)


def _summed(matches: Ints, least: float) -> tuple[Ints, Floats]:
    """From sorted rows of a pair, its letters and a double's bits, to one probability for each."""
    places = matches[:, :-1]
    firsts = np.diff(places, axis=0, prepend=np.full((1, places.shape[1]), -1)).any(axis=1)
    p = sum_by(np.cumsum(firsts) - 1, matches[:, -1].copy().view(np.float64), 0).clip(0, 1)
    return places[firsts][p >= least], p[p >= least]
