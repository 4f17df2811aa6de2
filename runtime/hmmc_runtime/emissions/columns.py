"""The emissions of a model that reads numbers; see single/emissions/columns.h."""

from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, logarithm
from hmmc_runtime.emissions.weights import WordEmissions, grid_logarithm
from hmmc_runtime.io.coordinates import Coordinates
from hmmc_runtime.io.rows import Rows
from hmmc_runtime.native.abi import Fields, Kernel
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.terms import Term, count_sums
from hmmc_runtime.structure.varying import VaryingRows

_DENSITY_COST = 8  # of a family in an emission, in edges
_COMPUTED_BLOCK = 1 << 12  # it holds values and weights too; in a shorter one, walks may not merge


def family_constants(terms: list[Term], values: Floats) -> Floats:
    """With a last one that is not used, since C wants an address."""
    parts = [term.family.constants(term.numbers(values)).ravel() for term in terms]
    return np.concatenate([*parts, [0.0]])


@dataclass(frozen=True, slots=True)
class ColumnEmissions:
    """The statistics of its letters, if any, come first, then the families' sums, and last
    those of the transitions that vary."""

    blueprint: Blueprint
    terms: list[Term]
    words: WordEmissions
    rows: Rows
    varying: VaryingRows | None
    coordinates: Coordinates | None

    @property
    def fields(self) -> Fields:
        distinct = self.rows.distinct
        columns: Fields = {"rows": self.rows.store}
        if distinct is not None and len(distinct):
            columns |= {"n_distinct": len(distinct), "distinct": distinct}
        if self.varying and self.coordinates:
            columns |= {"has_coordinates": 1, "coordinates": self.coordinates.store}
        return self.words.fields | {"columns": columns}

    @property
    def n_counts(self) -> int:
        return self.words.n_counts

    @property
    def n_statistics(self) -> int:
        n_varying = self.varying.n_sums if self.varying else 0
        return self.words.n_statistics + count_sums(self.terms) + n_varying

    @property
    def cost(self) -> int:
        n_uses = sum(len(term.components) for term in self.terms)
        if self.varying:
            return _DENSITY_COST * (n_uses + len(self.varying.programs))
        is_tabled = self.rows.distinct is not None and not self.blueprint.reads_letters
        return 0 if is_tabled else _DENSITY_COST * n_uses

    @property
    def longest_block(self) -> int:
        return _COMPUTED_BLOCK if self.cost else self.words.longest_block

    def weights(self, entries: Floats, best: bool, trial: Floats | None = None) -> Fields:
        weights, n_edges = self.words.weight_map.weights(entries), len(self.blueprint.graph.edges)
        weights[n_edges:] = logarithm(weights[n_edges:])
        if best:
            weights[:n_edges] = grid_logarithm(weights[:n_edges])
        constants = family_constants(self.terms, entries)
        if self.varying:
            numbers = map(self.varying.numbers, (entries, entries if trial is None else trial))
            constants = np.insert(constants, -1, np.concatenate([*numbers]))
        return {"weights": weights, "family_constants": constants}

    def counts(self, entries: Floats, statistics: Floats) -> Floats:
        """By entry, and then the sums."""
        counts, sums = np.split(statistics, [self.words.n_statistics])
        return np.concatenate((self.words.counts(entries, counts), sums))


def log_densities(kernel: Kernel, constants: Floats, rows: Floats, tables: Ints) -> Floats:
    """That of each row under its own table."""
    logs = np.empty(len(rows))
    arrays = constants, np.ascontiguousarray(rows), tables.astype(np.int32)
    kernel.lib.hmmc_log_densities(*map(kernel.pointer, arrays), len(rows), kernel.pointer(logs))
    return logs
