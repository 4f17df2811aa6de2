"""Where labels are absent, if the ends of features are exact or the file is complete."""

from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
from hmmc_runtime.basics.spans import Spans
from hmmc_runtime.constraints.features import Features
from hmmc_runtime.constraints.layers import Column, Steps
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.intervals import LEFT, RIGHT
from hmmc_runtime.settings import Known
from hmmc_runtime.structure.blueprint import MAIN_LABELS, Blueprint
from hmmc_runtime.structure.bounds import BOUNDS, telling_marks
from hmmc_runtime.structure.labels import LabelIndex

TRIMMED = 2  # letters, which a partial gene may lack so as to hold whole codons


def absent_steps(
    kept: Features, dropped: Features, known: Known, blueprint: Blueprint, offsets: Ints
) -> Iterator[Steps]:
    """Beside each feature; and if the file is complete, wherever it has none, kept or dropped."""
    if known == "letters":
        return
    strands = LabelIndex(blueprint).strands
    spared = _with_open_sides(dropped[dropped.stops > dropped.firsts], offsets)
    siblings = (other for label in kept.labels for other in strands(label) if known == "all")
    for number, label in enumerate(dict.fromkeys([*kept.labels, *siblings])):
        own = kept[(kept.numbers == number) & (kept.stops > kept.firsts)]
        present = _with_open_sides(own, offsets)
        before, after = (side[~_is_edge(side, offsets)] for side in (own.firsts, own.stops))
        beside = np.append(before - 1, after)
        absent = Spans.covering(beside := beside[~present.holds(beside)], beside + 1)
        if known == "all":
            absent |= (present | spared).outside(int(offsets[-1]))
        yield _absent(label, absent)


def _absent(label: tuple[int, int], spans: Spans) -> Steps:
    return Steps(Column("absent", *label), *spans, np.zeros(len(spans.starts)))


def _is_edge(places: Ints, edges: Ints) -> Bools:
    return np.asarray(edges[edges.searchsorted(places)] == places)


def _with_open_sides(features: Features, offsets: Ints) -> Spans:
    firsts, stops = features.firsts, features.stops
    if features.table.open_sides:
        records = offsets.searchsorted(firsts, side="right") - 1
        firsts = np.maximum(firsts - TRIMMED * features.are_open(LEFT), offsets[records])
        stops = np.minimum(stops + TRIMMED * features.are_open(RIGHT), offsets[records + 1])
    return Spans.covering(firsts, stops)


class ExactMarks:
    """Within features, a mark of the bounds must point to a known end. Otherwise two that overlap
    could be read as others, which cover the same letters."""

    def __init__(self, blueprint: Blueprint, data: Dataset, gaps: int) -> None:
        self._main, self._bounds = map(blueprint.label_set, (MAIN_LABELS, BOUNDS))
        self._marks = list(telling_marks(blueprint))
        self._edges = np.sort(np.append(data.offsets, data.stretches(gaps).gaps), kind="stable")

    def absent_steps(self, kept: Features) -> Iterator[Steps]:
        numbers = [n for n, label in enumerate(kept.labels) if label[0] == self._main]
        kept, edges = kept[np.isin(kept.numbers, numbers)], self._edges
        within = Spans.covering(kept.firsts, kept.stops)
        for mark, is_begin, reach in self._marks:
            # No feature reaches past its record or into a gap, so there a mark may stand nearer.
            if is_begin:
                stops = kept.firsts + reach + 1
                firsts = stops - 1 - reach * _is_edge(kept.firsts, edges)
            else:
                firsts = kept.stops - 1 - reach
                stops = firsts + 1 + reach * _is_edge(kept.stops, edges)
            allowed = Spans.covering(firsts.clip(0), stops.clip(0, edges[-1]))
            yield _absent((self._bounds, mark), within & allowed.outside(edges[-1]))
