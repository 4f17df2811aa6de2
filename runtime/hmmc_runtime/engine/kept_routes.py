"""One path by itself, as a pickle holds it."""

from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.routes import (
    ColumnRoutes,
    LetterRoutes,
    Routes,
    Source,
    StateRoutes,
    Visits,
)
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.store import Track, filled_store
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.blueprint import END

_NO_LIMIT = 1 << 62


@pickled
@dataclass(slots=True)
class Origin:
    compiled: Compiled
    entries: Floats
    data: Dataset
    priors: Priors | None
    record: int  # in the data; for a pair, that of x

    def shared_fields(self, score: float | None) -> tuple[Source, Ints, Floats | None, None]:
        source = Source(self.compiled, self.entries, self.data, self.priors)
        return source, indices([self.record]), None if score is None else np.array([score]), None


@pickled
@dataclass(slots=True)
class LetterRoute:
    origin: Origin
    score: float | None
    cells: Track
    silent_visits: Ints | None = None  # rows of position and cell
    per_letter: bool = False

    def as_batch(self) -> Routes:
        cells, visits = self.cells, None
        if self.silent_visits is not None:
            pairs = self.silent_visits + indices([cells.start, 0])
            store = filled_store(np.int64, _NO_LIMIT, pairs.tobytes())
            visits = Visits(store, indices([0, len(pairs)]))
        shared, bounds = self.origin.shared_fields(self.score), indices([cells.start, cells.stop])
        return LetterRoutes(*shared, cells.store, bounds, visits, self.per_letter)


@pickled
@dataclass(slots=True)
class StateRoute:
    origin: Origin
    score: float | None
    path: Ints

    def as_batch(self) -> Routes:
        states = np.append(self.path, END).astype(np.int32)
        store = filled_store(np.int32, _NO_LIMIT, states.tobytes())
        return StateRoutes(*self.origin.shared_fields(self.score), store, indices([0, len(states)]))


@pickled
@dataclass(slots=True)
class ColumnRoute:
    origin: Origin
    score: float | None
    cells: tuple[Ints, ...]
    matches: tuple[Ints, ...]

    def as_batch(self) -> Routes:
        shared, matches = self.origin.shared_fields(self.score), np.column_stack(self.matches)
        return ColumnRoutes(
            *shared, np.concatenate(self.cells), matches, indices([0, len(matches)])
        )


KeptRoute = LetterRoute | StateRoute | ColumnRoute


def kept_route(routes: Routes, path: int) -> KeptRoute:
    """It holds nothing of the batch's other paths, nor of records that were drawn with its own."""
    one = routes.part(path, path + 1)
    (compiled, entries, data, priors, is_drawn), record = one.source, int(one.records[0])
    if is_drawn:
        data, record = data.part(record, record + one.blueprint.sequences), 0
    origin = Origin(compiled, entries, data, priors, record)
    score = None if one.scores is None else float(one.scores[0])
    if isinstance(one, ColumnRoutes):
        rows = np.split(one.cells, one.row_bounds[1:-1])
        return ColumnRoute(origin, score, tuple(rows), tuple(one.matches.T))
    if isinstance(one, LetterRoutes) and not is_drawn:
        cells, visits = one.cells.part(*one.bounds.tolist()), None
        if one.visits:
            pairs = one.visits.store.read(*(2 * one.visits.bounds).tolist()).reshape(-1, 2)
            visits = pairs - indices([one.bounds[0], 0])
        return LetterRoute(origin, score, Track(cells, 0, cells.length), visits, one.per_letter)
    states, _, [stop] = one.states()
    return StateRoute(origin, score, states[:stop])
