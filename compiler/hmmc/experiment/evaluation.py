"""Comparing predicted labels with true ones: letter by letter, or feature by feature."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hmmc.experiment.matching import Labelled, matched
from hmmc_runtime.basics.arrays import Ints, distinct
from hmmc_runtime.basics.spans import Spans
from hmmc_runtime.toolkit import read_annotation
from hmmc_runtime.toolkit.parts import Annotation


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


class Matches(NamedTuple):
    """Numbers of features, which are told apart by what must be the same."""

    true_positives: int
    false_positives: int
    false_negatives: int

    @property
    def sensitivity(self) -> float | None:
        return Agreement(*self, 0).sensitivity

    @property
    def specificity(self) -> float | None:
        return Agreement(*self, 0).specificity


def _share(right: int, wrong: int) -> float | None:
    return right / (right + wrong) if right + wrong else None


def by_letters(
    truth: Annotation, predicted: Annotation, mapping: Mapping[str, str]
) -> dict[str, Agreement]:
    """By label, over the letters that either side covers with any label."""
    labels, sides = matched(
        read_annotation(truth), read_annotation(predicted), mapping, in_parts=True
    )
    covered = [Spans.covering(side.starts, side.ends) for side in sides]
    total = sum(each.size for each in covered) - covered[0].shared_size(covered[1])
    del covered
    found = {}
    for label, *own in zip(labels, *(side.by_label(len(labels)) for side in sides), strict=True):
        real, called = (Spans.covering(side.starts, side.ends) for side in own)
        both = shared = real.shared_size(called)
        if _have_strands(*own):
            forward, reverse = (_on_strand(own[0], s) & _on_strand(own[1], s) for s in (1, -1))
            both = (forward | reverse).size
        neither = total - real.size - called.size + shared
        found[label] = Agreement(both, called.size - both, real.size - both, neither)
    return found


def by_features(
    truth: Annotation, predicted: Annotation, mapping: Mapping[str, str]
) -> dict[tuple[str, str], Matches]:
    """By label, and by what is the same: the end in the direction of the strand, or both ends."""
    labels, sides = matched(
        read_annotation(truth), read_annotation(predicted), mapping, in_parts=False
    )
    found = {}
    for label, *own in zip(labels, *(side.by_label(len(labels)) for side in sides), strict=True):
        strands = [_strands_beside(*pair) * _have_strands(*own) for pair in (own, own[::-1])]
        for same in ("end", "start and end"):
            keys = [
                _keys(side, each, same != "end") for side, each in zip(own, strands, strict=True)
            ]
            real, called = map(_n_distinct, keys)
            both = real + called - _n_distinct(np.hstack(keys))
            found[label, same] = Matches(both, called - both, real - both)
    return found


def _have_strands(*sides: Labelled) -> bool:
    return all(side.strands.any() for side in sides)


def _on_strand(side: Labelled, strand: int) -> Spans:
    """A feature without a strand may lie on either."""
    own = side.strands != -strand
    return Spans.covering(side.starts[own], side.ends[own])


def _strands_beside(side: Labelled, other: Labelled) -> Ints:
    """A feature without one is reverse, if only that way it ends as one of the other side does."""
    if side.strands.all():
        return side.strands
    is_reverse = np.isin(side.starts, other.starts[other.strands < 0])
    is_reverse &= ~np.isin(side.ends, other.ends[other.strands >= 0])
    return np.where(is_reverse & (side.strands == 0), -1, side.strands)


def _keys(side: Labelled, strands: Ints, has_start: bool) -> Ints:
    """Two rows, of which the first has the strand as its sign."""
    ends = np.where(strands < 0, -1 - side.starts, side.ends)
    return np.stack((ends, (side.ends - side.starts) * has_start))


def _n_distinct(keys: Ints) -> int:
    if not keys[1].any():
        return len(distinct(keys[0]))
    ordered = keys[:, np.lexsort(keys)]
    return 1 + int((ordered[:, 1:] != ordered[:, :-1]).any(axis=0).sum())
