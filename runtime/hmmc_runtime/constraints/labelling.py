"""A user's labels and priors on one data set."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from hmmc_runtime.basics.arrays import Bools
from hmmc_runtime.constraints import known, layers
from hmmc_runtime.constraints.features import Features, place_features
from hmmc_runtime.constraints.naming import labels_spoken_of
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.interval_table import checked_map
from hmmc_runtime.io.intervals import Annotation
from hmmc_runtime.settings import Known, one_of
from hmmc_runtime.structure.blueprint import Blueprint


class Annotations(NamedTuple):
    """The options that say what is known of the paths."""

    labels: Annotation | None = None
    priors: Annotation | None = None
    map: Mapping[str, str] | None = None
    drop_conflicts: bool = False
    known: Known = "letters"


class Labelling:
    def __init__(self, blueprint: Blueprint, data: Dataset, given: Annotations, gaps: int) -> None:
        self._blueprint, self._data = blueprint, data
        self._known, mapping = one_of("known", given.known, get_args(Known)), checked_map(given.map)
        if given.labels is None and (given.drop_conflicts or given.known != "letters"):
            option = "--drop-conflicts" if given.drop_conflicts else "--known"
            raise InputError(f"{option} is about --labels, and there are none")

        def placed(annotation: Any, is_prior: bool) -> Features | None:
            if annotation is None or (is_prior and isinstance(annotation, Mapping)):
                return None
            return place_features(annotation, is_prior, blueprint, data, mapping)

        self.features, self._weighted = placed(given.labels, False), placed(given.priors, True)
        if self.features is not None and self._known == "all" and len(table := self.features.table):
            others = labels_spoken_of(table, blueprint, mapping, self._weighted is None)
            labels = [*dict.fromkeys([*self.features.labels, *others])]
            self.features = replace(self.features, labels=labels)
        has_marks = blueprint.has_bounds and self._known != "letters"
        self._marks = known.ExactMarks(blueprint, data, gaps) if has_marks else None
        arrays = given.priors if isinstance(given.priors, Mapping) else {}
        self._by_position = layers.priors_by_position(blueprint, data, arrays)

    def priors(self, is_dropped: Bools | None = None) -> Priors | None:
        """`is_dropped` has an item for each row of the labels' table."""
        found = self._joined(self.features, is_dropped, self._weighted)
        return (
            found.times(self._by_position, 0, self._data.letters.length)
            if found
            else self._by_position
        )

    def without_labels(self) -> Priors | None:
        return self._joined(None, None, self._weighted) or self._by_position

    def of_some(self, features: Features, is_dropped: Bools) -> Priors:
        """The labels alone, as far as these features reach."""
        found = self._joined(features, is_dropped, None)
        assert found
        return found

    def _joined(
        self, labels: Features | None, is_dropped: Bools | None, weighted: Features | None
    ) -> Priors | None:
        steps: list[layers.Steps] = []
        bounds = [] if weighted is None else [weighted.firsts, weighted.stops]
        if labels is not None:
            lost = np.zeros(len(labels), bool) if is_dropped is None else is_dropped[labels.rows]
            kept, offsets = labels[~lost] if lost.any() else labels, self._data.offsets
            steps += layers.given_steps(kept, "label")
            steps += known.absent_steps(kept, labels[lost], self._known, self._blueprint, offsets)
            steps += self._marks.absent_steps(kept) if self._marks else ()
            bounds += [kept.firsts, kept.stops]
        steps += () if weighted is None else layers.given_steps(weighted, "prior")
        return layers.priors_of(self._blueprint, self._data, steps, bounds)
