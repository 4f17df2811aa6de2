"""The features along paths: runs of a label, which the label set `bounds` may cut and prolong."""

from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Ints
from hmmc_runtime.engine.route_cache import RouteCache
from hmmc_runtime.engine.routes import Routes, by_cell
from hmmc_runtime.engine.runs import Runs, runs_of
from hmmc_runtime.structure.labels import Bounds, bounds_of


def features_of(routes: Routes, label_set: int) -> Iterator[Runs]:
    labels = routes.blueprint.cell_labels[label_set]
    bounds, table = bounds_of(routes.blueprint, label_set), by_cell(labels)
    if not bounds.exist or routes.source.data.coordinates is not None:
        yield from routes.runs(table)
        return
    # Every other feature gets copies of the cells and labels, so that a cut ends a run.
    n_labels, lengths = int(labels.max()) + 1, np.diff(routes.row_bounds)
    tables = np.append(table, by_cell(labels + n_labels))
    for runs in runs_of(_alternating(routes, bounds, len(table)), routes.row_bounds, tables):
        firsts, lasts = runs.firsts % len(table), runs.lasts % len(table)
        starts = np.maximum(runs.starts - bounds.before[firsts], 0)
        ends = np.minimum(runs.ends + bounds.after[lasts], lengths[runs.rows])
        yield Runs(runs.rows, starts, ends, runs.values % n_labels, firsts, lasts)


class FeatureCache(RouteCache):
    def runs(self, label_set: str) -> tuple[Ints, list[int], tuple[str, ...]]:
        if label_set not in self._runs:
            routes, number = self.routes, self.routes.blueprint.label_set(label_set)
            found = (np.column_stack(runs[:4]) for runs in features_of(routes, number))
            table = np.concatenate([np.empty((0, 4), int), *found])
            rows = table[:, 0].searchsorted(np.arange(len(routes.row_bounds))).tolist()
            self._runs[label_set] = table[:, 1:], rows, routes.blueprint.label_sets[number].labels
        return self._runs[label_set]


def _alternating(routes: Routes, bounds: Bounds, size: int) -> Iterator[tuple[int, Ints]]:
    """The cells' places in a table of this size, or in its copy after an odd number of cuts."""
    begins, ends = by_cell(bounds.begins.astype(int)) > 0, by_cell(bounds.ends.astype(int)) > 0
    has_ended = was_odd = False
    for at, cells in routes.cell_chunks():
        if len(cells):
            cuts = begins.take(cells) & np.append(has_ended, ends.take(cells[:-1]))
            is_odd = np.logical_xor.accumulate(cuts) ^ was_odd
            has_ended, was_odd = ends[cells[-1]], is_odd[-1]
            yield at, cells % size + size * is_odd
