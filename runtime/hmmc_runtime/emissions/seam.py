"""All that the engine knows of emissions. single/emissions/seam.h is the other side."""

from collections.abc import Iterator
from typing import Protocol

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.emissions.along_path import word_logarithms
from hmmc_runtime.emissions.pair_tables import pair_tables
from hmmc_runtime.emissions.rows import WordRows
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.structure.blueprint import Blueprint


class Emissions(Protocol):
    """A model's emissions on one data set. A kernel's transitions travel with them."""

    @property
    def fields(self) -> Fields:
        """Those of hmmc_job that stay the same."""

    @property
    def n_statistics(self) -> int:
        """A count for each edge, then whatever sums the emissions need. Any sum over positions
        will do, since the schedules only add them up in proportion."""

    def weights(self, entries: Floats, best: bool) -> Fields:
        """The fields that change with the values; `best` asks for logarithms."""

    def counts(self, entries: Floats, statistics: Floats) -> Floats:
        """What the M-step needs."""


class EmissionModel:
    """Those of one model, on any data."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, self._rows = blueprint, WordRows(blueprint)

    def on(self, data: Dataset, starts: Ints) -> Emissions:
        """No context reaches before one of the `starts`."""
        if self._blueprint.sequences == 2:
            return pair_tables(self._blueprint, data)
        return self._rows.on(data, starts)

    def logarithms(
        self, entries: Floats, data: Dataset, record: int, states: Ints
    ) -> Iterator[Floats]:
        """Those of the factors of P(record | path). A letter of a gap has a negative state."""
        return word_logarithms(self._blueprint, entries, data, record, states)
