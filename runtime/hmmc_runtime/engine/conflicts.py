"""Choosing features to leave out, so that some path satisfies the rest.

It goes forward until no path is left. Of the features near that place, it drops the one without
which a path gets farthest, and among equals the shortest.
"""

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, indices
from hmmc_runtime.constraints.features import Features
from hmmc_runtime.constraints.known import TRIMMED
from hmmc_runtime.constraints.labelling import Labelling
from hmmc_runtime.engine.base import PROBE_STEP, Engine, Point
from hmmc_runtime.errors import counted, log, warn

_MOST_SUSPECTS = 4
_MOST_NAMED = 5


def drop_conflicts(engine: Engine, entries: Floats, labelling: Labelling) -> None:
    """It sets the engine's priors."""
    if not (features := labelling.features):
        return
    search = None
    # Where ends are exact, leaving out one part of a feature can bare a neighbour's end elsewhere.
    while len(units := engine.impossible_units(entries)):
        search = search or _Search(engine, entries, labelling, features)
        before = int(search.is_dropped.sum())
        for unit in units.tolist():
            search.mend(unit)
        if search.is_dropped.sum() == before:
            break
        engine.priors = labelling.priors(search.is_dropped)
    if search and search.is_dropped.any():
        engine.features = features[~search.is_dropped[features.rows]]
        _report(features, np.flatnonzero(search.is_dropped).tolist())


def _report(features: Features, rows: list[int]) -> None:
    table = features.table
    texts = [f"{table.describe(row)} on {table.records.at(row)!r}" for row in rows]
    for text in texts:
        log.info("dropped: %s", text)
    total, rest = counted(len(np.unique(features.rows)), "feature"), len(rows) - _MOST_NAMED
    warn(
        f"left out {len(rows):,} of {total}, which no path can satisfy beside the others: "
        + "; ".join(texts[:_MOST_NAMED])
        + (f"; and {rest:,} more, which --verbose lists" if rest > 0 else "")
    )


class _Search:
    def __init__(
        self, engine: Engine, entries: Floats, labelling: Labelling, features: Features
    ) -> None:
        self._engine, self._labelling, self._probe = engine, labelling, engine.probe(entries)
        self._features = features[features.firsts.argsort(kind="stable")]
        self._reached = np.maximum.accumulate(self._features.stops)
        self._fixed = labelling.without_labels()
        self.is_dropped: Bools = np.zeros(len(features.table), dtype=bool)

    def mend(self, unit: int) -> None:
        """Unless the unit is impossible whatever is dropped."""
        first, end = self._engine.span_of(unit)
        every = np.arange(len(self._features))[self._within(first, end)]
        if self._run(unit, Point(first, None), end, every)[0] is not None:
            return
        points, stride = [Point(first, None)], 1  # the places that some path reaches
        while True:
            stop = self._ahead(points[-1].letter, stride, end)
            dead, point = self._run(unit, points[-1], stop)
            if dead is None and stop == end:
                return
            if dead is None:
                points.append(point)
            elif not self._drop_one(unit, points, dead, end):
                return
            stride = 2 * stride if dead is None else 4

    def _drop_one(self, unit: int, points: list[Point], dead: int, end: int) -> bool:
        features = self._features
        if not (suspects := self._suspects(points[0].letter, min(dead + 1, end))):
            return False
        anchor = max(min(int(features.firsts[each[0]]) for each in suspects) - 1, points[0].letter)
        while points[-1].letter > anchor:
            points.pop()
        if self._probe.can_cut and anchor > points[-1].letter:
            failure, point = self._run(unit, points[-1], anchor)
            points += [point] * (failure is None)
        reach = max(dead, *(int(features.stops[each[0]]) for each in suspects)) + 1
        stop = min(reach, end) if self._probe.can_cut else end

        def merit(suspect: Ints) -> tuple[int, int]:
            failure = self._run(unit, points[-1], stop, suspect)[0]
            length = features.stops[suspect[0]] - features.firsts[suspect[0]]
            return stop + 2 if failure is None else failure, -int(length)

        self.is_dropped[
            features.rows[max(suspects, key=merit) if suspects[1:] else suspects[0]]
        ] = True
        return True

    def _suspects(self, first: int, letter: int) -> list[Ints]:
        """The kept parts that reach the letter, and the last ones before it. Those with the same
        span, such as a gene and its CDS, go together."""
        features, own, size = self._features, self._within(first, letter), 8
        while True:
            low = min(
                max(own.stop - size, own.start),
                int(self._reached.searchsorted(letter - PROBE_STEP - 1)),
            )
            parts = np.arange(max(low, own.start), own.stop)
            parts = parts[~self.is_dropped[features.rows[parts]] & (features.stops[parts] >= first)]
            if len(parts) > 1 or low <= own.start:
                break
            size *= 8
        groups: dict[tuple[int, int], list[int]] = {}
        for part in parts[
            np.argsort(-features.stops[parts].clip(max=letter - PROBE_STEP - 1), kind="stable")
        ]:
            groups.setdefault((features.firsts[part], features.stops[part]), []).append(part)
        nearest = list(groups.items())
        n_touching = sum(span[1] >= letter - PROBE_STEP - 1 for span, _ in nearest)
        chosen = nearest[:n_touching][::-1] + nearest[n_touching:][:1]
        return [
            indices(parts) for _, parts in chosen[: _MOST_SUSPECTS if self._probe.can_cut else None]
        ]

    def _ahead(self, letter: int, stride: int, end: int) -> int:
        """Just before the feature that comes that many later."""
        later = int(self._features.firsts.searchsorted(letter + 1, side="right")) + stride
        if later >= len(self._features) or not self._probe.can_cut:
            return end
        return min(int(self._features.firsts[later]) - 1, end)

    def _within(self, first: int, stop: int) -> slice:
        """The parts that may cover or touch those letters."""
        low, high = (
            self._reached.searchsorted(first),
            self._features.firsts.searchsorted(stop, "right"),
        )
        return slice(int(low), int(max(high, low)))

    def _run(
        self, unit: int, start: Point, stop: int, without: Ints | None = None
    ) -> tuple[int | None, Point]:
        rows = self._features.rows[indices([]) if without is None else without]
        before, self.is_dropped[rows] = self.is_dropped[rows], True
        near = self._features[self._within(start.letter - TRIMMED, stop + TRIMMED)]
        own = self._labelling.of_some(near, self.is_dropped)
        self.is_dropped[rows] = before
        return self._probe(unit, start, stop, own.times(self._fixed, start.letter, stop))
