"""All that the engine knows of emissions. single/emissions/seam.h is the other side."""

from typing import Protocol

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.emissions.along_path import Steps, word_logarithms
from hmmc_runtime.emissions.columns import ColumnEmissions, family_constants, log_densities
from hmmc_runtime.emissions.rows import WordRows
from hmmc_runtime.emissions.vocabulary import PairTables
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.native.kernels import Kernels
from hmmc_runtime.structure.blueprint import KERNEL, Blueprint
from hmmc_runtime.structure.terms import terms_of
from hmmc_runtime.structure.varying import VaryingRows


class Emissions(Protocol):
    """A model's emissions on one data set. A kernel's transitions travel with them."""

    @property
    def fields(self) -> Fields:
        """Those of hmmc_job that stay the same."""

    @property
    def n_statistics(self) -> int:
        """A count for each edge, then whatever sums the emissions need. Any sum over positions
        will do, since the schedules only add them up in proportion."""

    @property
    def n_counts(self) -> int:
        """How many of those are counts, and so depend on the paths alone."""

    @property
    def cost(self) -> int:
        """Of a position beyond looking up its weights, in edges."""

    @property
    def longest_block(self) -> int: ...

    def weights(self, entries: Floats, best: bool, trial: Floats | None = None) -> Fields:
        """The fields that change with the values; `best` asks for logarithms. The sums of
        transitions that vary are taken under the values `trial`, if those are given."""

    def counts(self, entries: Floats, statistics: Floats) -> Floats:
        """What the M-step needs."""


class EmissionModel:
    """Those of one model, on any data."""

    def __init__(self, blueprint: Blueprint, kernels: Kernels) -> None:
        self._blueprint, self._kernels = blueprint, kernels
        self._words, self._terms = WordRows(blueprint), terms_of(blueprint)
        self._varying = VaryingRows(blueprint) if blueprint.varying else None

    def on(self, data: Dataset, starts: Ints) -> Emissions:
        """No context reaches before one of the `starts`."""
        if self._blueprint.sequences > 1:
            return PairTables(self._blueprint, data)
        words = self._words.on(data, starts)
        return (
            words
            if data.rows is None
            else ColumnEmissions(
                self._blueprint, self._terms, words, data.rows, self._varying, data.coordinates
            )
        )

    def logarithms(self, entries: Floats, data: Dataset, steps: Steps) -> Floats:
        """For each step, ln P of what it reads."""
        blueprint = self._blueprint
        terms = word_logarithms(blueprint, entries, data, steps)
        if data.rows is None:
            return terms
        tables = {emission: table for table, emission in enumerate(blueprint.graph.tables)}
        by_state = [
            tables.get(-1 if s.emission is None else s.emission, -1) for s in blueprint.states
        ]
        by_step = indices([*by_state, -1, -1]).take(steps.states)
        reading = np.flatnonzero(by_step >= 0)
        reading = reading[steps.letters[0][reading].argsort(kind="stable")]  # paths may share rows
        places = steps.letters[0][reading]
        kernel, constants = self._kernels.get(KERNEL), family_constants(self._terms, entries)
        for at, rows in data.rows.chunks(steps.first, steps.stop):
            own = slice(*places.searchsorted([at, at + len(rows)]))
            found = log_densities(kernel, constants, rows[places[own] - at], by_step[reading[own]])
            terms[reading[own]] += found
        return terms
