"""Comparing predicted labels with true ones, letter by letter."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmc_runtime.arrays import Bools, Ints, indices
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.sequences.intervals import Interval

_Spans = dict[str, list[tuple[int, int]]]


class Agreement(NamedTuple):
    """Numbers of letters. A rate is None where it would divide by zero."""

    true_positives: int
    false_positives: int
    false_negatives: int
    true_negatives: int

    @property
    def sensitivity(self) -> float | None:
        return _share(self.true_positives, self.false_negatives)

    @property
    def specificity(self) -> float | None:
        """As gene finding uses the word: the share of predicted letters that are right."""
        return _share(self.true_positives, self.false_positives)

    @property
    def true_negative_rate(self) -> float | None:
        return _share(self.true_negatives, self.false_positives)


def _share(right: int, wrong: int) -> float | None:
    return right / (right + wrong) if right + wrong else None


def evaluate(truth: Iterable[Interval], predicted: Iterable[Interval]) -> dict[str, Agreement]:
    """By label, over the letters that either side covers with any label."""
    sides = [list(truth), list(predicted)]
    lengths: dict[str | int, int] = defaultdict(int)
    for interval in sides[0] + sides[1]:
        lengths[interval.record] = max(lengths[interval.record], interval.end)
    if sum(lengths.values()) >= 1 << 63:
        raise InputError("the intervals reach further than any sequence could")
    offsets = dict(zip(lengths, np.cumsum([0, *lengths.values()]).tolist(), strict=False))
    known = {str(interval.record) for interval in sides[0]}
    if strangers := {
        str(interval.record): None for interval in sides[1] if str(interval.record) not in known
    }:
        warn(
            f"the predictions for {listing(strangers, 3)} match no record of the truth, "
            f"which has {listing(sorted(known), 3) or 'none'}"
        )

    true_spans: _Spans = defaultdict(list)
    predicted_spans: _Spans = defaultdict(list)
    for spans, intervals in zip((true_spans, predicted_spans), sides, strict=True):
        for each in intervals:
            spans[each.label].append(
                (offsets[each.record] + each.start, offsets[each.record] + each.end)
            )
    labels = sorted({*true_spans, *predicted_spans})
    every = [span for label in labels for span in true_spans[label] + predicted_spans[label]]
    total = _agreement(every, [], 0).false_negatives
    return {label: _agreement(true_spans[label], predicted_spans[label], total) for label in labels}


def _agreement(
    truth: list[tuple[int, int]], predicted: list[tuple[int, int]], total: int
) -> Agreement:
    bounds = np.unique(indices(truth + predicted))
    sizes = np.diff(bounds)
    real, found = _covered(truth, bounds), _covered(predicted, bounds)
    both, extra, missed = (
        int(sizes[part].sum()) for part in (real & found, found & ~real, real & ~found)
    )
    return Agreement(both, extra, missed, total - both - extra - missed)


def _covered(spans: list[tuple[int, int]], bounds: Ints) -> Bools:
    """For each stretch between two bounds, whether a span covers it."""
    starts, ends = np.sort(indices(spans).reshape(-1, 2), axis=0).T
    return np.searchsorted(starts, bounds[:-1], side="right") > np.searchsorted(
        ends, bounds[:-1], side="right"
    )
