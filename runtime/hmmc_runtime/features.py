"""The features along paths: runs of a label, which the label set `bounds` may cut and prolong."""

from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
from hmmc_runtime.engine.routes import Routes, by_cell
from hmmc_runtime.engine.runs import Runs, runs_of
from hmmc_runtime.structure.bounds import Bounds, bounds_of

Gains = tuple[Ints, Ints]  # the letters that each feature has before its run, and after it


def features_of(routes: Routes, label_set: int, kept: Bools) -> Iterator[tuple[Runs, Gains]]:
    """Those of the kept labels. `firsts` and `lasts` are the cells at the ends of their runs."""
    labels = routes.blueprint.cell_labels[label_set]
    bounds, table = bounds_of(routes.blueprint, label_set), by_cell(labels)
    if not bounds.exist:
        for every in routes.runs(table):
            runs = every.only(kept[every.values])
            yield runs, (np.zeros_like(runs.starts),) * 2
        return
    # Every other feature gets copies of the cells and labels, so that a cut ends a run.
    tables = np.append(table, by_cell(labels + len(kept)))
    lows, highs = _stretches(routes)
    for every in runs_of(_alternating(routes, bounds, len(table)), routes.row_bounds, tables):
        rows, starts, ends, values, firsts, lasts = every.only(kept[every.values % len(kept)])
        firsts, lasts, offsets = firsts % len(table), lasts % len(table), routes.row_bounds[rows]
        stretch = highs.searchsorted(offsets + starts, side="right")
        before = np.minimum(bounds.before[firsts], offsets + starts - lows[stretch])
        after = np.minimum(bounds.after[lasts], highs[stretch] - offsets - ends)
        runs = Runs(rows, starts - before, ends + after, values % len(kept), firsts, lasts)
        yield routes.placed(runs), (before, after)


def _stretches(routes: Routes) -> tuple[Ints, Ints]:
    """Where the parts between gaps begin and end, in the rows that lie end to end."""
    offsets = routes.row_bounds
    if not routes.source.data.ambiguous:
        return offsets[:-1], offsets[1:]
    alike = by_cell(np.zeros_like(routes.blueprint.cell_labels[0]))
    found = runs_of(routes.cell_chunks(), offsets, alike)
    spans = (offsets[runs.rows] + np.stack([runs.starts, runs.ends]) for runs in found)
    lows, highs = np.hstack([np.empty((2, 0), np.int64), *spans])
    return lows, highs


def _alternating(routes: Routes, bounds: Bounds, size: int) -> Iterator[tuple[int, Ints]]:
    """The cells' places in a table of this size, or in its copy after an odd number of cuts."""
    begins, ends = by_cell(bounds.begins.astype(int)) > 0, by_cell(bounds.ends.astype(int)) > 0
    has_ended = was_odd = False
    for at, cells in routes.cell_chunks():
        if len(cells):
            cuts = begins.take(cells) & np.append(has_ended, ends.take(cells[:-1]))
            is_odd = np.logical_xor.accumulate(cuts) ^ was_odd
            has_ended, was_odd = ends[cells[-1]], is_odd[-1]
            yield at, cells + size * ((cells < 0).astype(np.int64) + is_odd)  # GAP is negative
