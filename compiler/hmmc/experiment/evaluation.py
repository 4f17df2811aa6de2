"""Comparing predicted labels with true ones, letter by letter."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints, indices
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.toolkit.parts import Interval

_Spans = list[tuple[int, int]]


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
    truth, predicted = list(truth), list(predicted)
    _warn_of_strangers(truth, predicted)
    offsets = _end_to_end(truth + predicted)
    real, found = _spans(truth, predicted, offsets), _spans(predicted, truth, offsets)
    every = [span for spans in (*real.values(), *found.values()) for span in spans]
    total = _agreement(every, [], 0).false_negatives
    labels = sorted({*real, *found})
    return {label: _agreement(real[label], found[label], total) for label in labels}


def _warn_of_strangers(truth: list[Interval], predicted: list[Interval]) -> None:
    known = {str(interval.record) for interval in truth}
    if strangers := sorted({str(interval.record) for interval in predicted} - known):
        warn(
            f"the predictions for {listing(strangers, 3)} match no record of the truth, "
            f"which has {listing(sorted(known), 3) or 'none'}"
        )


def _end_to_end(intervals: list[Interval]) -> dict[str | int, int]:
    """Where each record begins if all lie on one line."""
    lengths: dict[str | int, int] = defaultdict(int)
    for interval in intervals:
        lengths[interval.record] = max(lengths[interval.record], interval.end)
    if sum(lengths.values()) >= 1 << 63:
        raise InputError("the intervals reach further than any sequence could")
    return dict(zip(lengths, itertools.accumulate(lengths.values(), initial=0), strict=False))


def _spans(
    intervals: list[Interval], other_side: list[Interval], offsets: dict[str | int, int]
) -> dict[str, _Spans]:
    """By label. A GFF3 feature takes the one of its names that the other side uses."""
    used = {interval.label for interval in other_side}
    spans = defaultdict(list)
    for each in intervals:
        names = each.label, *(each.other_labels or ())
        label = next((name for name in names if name in used), each.label)
        spans[label].append((offsets[each.record] + each.start, offsets[each.record] + each.end))
    return spans


def _agreement(truth: _Spans, predicted: _Spans, total: int) -> Agreement:
    bounds = np.unique(indices(truth + predicted))
    sizes = np.diff(bounds)
    real, found = _covered(truth, bounds), _covered(predicted, bounds)
    both, extra, missed = (
        int(sizes[part].sum()) for part in (real & found, found & ~real, real & ~found)
    )
    return Agreement(both, extra, missed, total - both - extra - missed)


def _covered(spans: _Spans, bounds: Ints) -> Bools:
    """For each stretch between two bounds, whether a span covers it."""
    starts, ends = np.sort(indices(spans).reshape(-1, 2), axis=0).T
    begun, ended = (np.searchsorted(side, bounds[:-1], side="right") for side in (starts, ends))
    return begun > ended
