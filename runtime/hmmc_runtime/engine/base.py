"""What every engine offers: one model structure, bound to one data set."""

import copy
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Protocol, Self

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.constraints.features import Features
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.emissions.seam import Emissions
from hmmc_runtime.emissions.weights import grid_logarithm
from hmmc_runtime.engine.calls import Passes
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.routes import Route
from hmmc_runtime.engine.runner import BRIEF_COST, Runner
from hmmc_runtime.engine.sizing import SCHEDULES
from hmmc_runtime.engine.weighted import PassesByWeight
from hmmc_runtime.errors import HmmcError, ImpossibleRecordError
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.native.kernels import Algebra
from hmmc_runtime.settings import Method, Settings
from hmmc_runtime.structure.blueprint import KERNEL

PROBE_STEP = 16


@dataclass(frozen=True, slots=True)
class Tally:
    """The result of an E-step."""

    counts: Floats  # by entry; then the families' sums
    log_likelihood: float
    fingerprint: str  # of the kernel's own counts, which are whole numbers for Viterbi training
    skipped: tuple[str, ...] = ()  # the names of impossible units
    n_units: int = 0  # that were counted
    n_positions: float = 0  # in those, times their weights


class Point(NamedTuple):
    """A place in a unit that some path reaches."""

    letter: int  # the next one, in the data set
    column: Floats | None  # None at the start


class Probe(Protocol):
    @property
    def can_cut(self) -> bool:
        """If not, it runs only through whole units."""

    def __call__(
        self, unit: int, start: Point, stop: int, priors: Priors | None
    ) -> tuple[int | None, Point]:
        """Go forward to `stop`, under these priors. Either None and the point there; or a letter
        that lies at most PROBE_STEP after the first that no path reads."""


def prior_fields(priors: Priors | None, best: bool) -> Fields:
    if priors is None:
        return {}
    priors = priors.in_order()
    weights = grid_logarithm(priors.weights) if best else priors.weights
    own = {"starts": priors.starts, "rows": priors.rows, "weights": weights}
    return {"priors": own | {"n_stretches": len(priors.starts)}}


class Engine(ABC):
    """A *record* here is a sequence, or a pair. A *unit* is what one path leads through, from
    the start state to the end: a pair, or a stretch of a sequence between gaps."""

    def __init__(
        self,
        compiled: Compiled,
        data: Dataset,
        priors: Priors | None,
        settings: Settings,
        first_unit: int = 0,
    ) -> None:
        """`first_unit` numbers the units of a shard as in the whole, for their random draws."""
        self.compiled, self.data, self.priors, self.settings = compiled, data, priors, settings
        self.first_unit = first_unit
        self.features: Features | None = None  # of the labels, for errors
        self.gaps = compiled.blueprint.gaps if settings.gaps is None else settings.gaps
        self.n_records = len(data) // compiled.blueprint.sequences
        self._runner = Runner(compiled.kernels, settings)
        self._counted: Ints = np.arange(self.first_unit_of(self.n_records))
        self._skipped: list[str] = []
        self._counting: dict[tuple[Method, int, int], tuple[Passes, float]] = {}
        self.weights: Floats | None = None  # of the records
        self._unit_weights, self._weight_unit = np.broadcast_to(1.0, len(self._counted)), 1.0

    def weighted(self, weights: Floats | None) -> Self:
        """From now on, each record counts that many times."""
        if weights is not None and len(weights):
            self.weights, self._unit_weights = weights, self._by_unit(weights)
            self._weight_unit = 2.0 ** math.frexp(weights.max())[1]  # a kernel's are at most 1
            self._counted = np.flatnonzero(self._unit_weights)
        return self

    def forked(self) -> Self:
        """One that may run beside this one. They share the data."""
        other = copy.copy(self)
        other._runner, other._skipped, other._counting = self._runner.forked(), [*self._skipped], {}
        return other

    def use_threads(self, threads: int) -> None:
        self._runner.threads = threads

    @property
    def work_size(self) -> int:
        """The most bytes that one thread has needed so far."""
        return self._runner.largest_work

    @cached_property
    def has_brief_passes(self) -> bool:
        return self._n_steps * self._driver(best=False).usual_cost <= BRIEF_COST

    @property
    def n_positions(self) -> float:
        """Those that are counted, times their weights."""
        return float(self._unit_weights[self._counted] @ self._unit_lengths[self._counted])

    @property
    @abstractmethod
    def _unit_lengths(self) -> Ints: ...

    @property
    @abstractmethod
    def _n_steps(self) -> int:
        """Of a pass, roughly."""

    def _by_unit(self, by_record: Floats) -> Floats:
        return by_record

    @property
    @abstractmethod
    def _emissions(self) -> Emissions: ...

    @abstractmethod
    def _passes(self, units: Ints, best: bool, fields: Fields, counted: bool = False) -> Passes:
        """`best` asks for the best paths, and `fields` are those of hmmc_job that stay the same."""

    def _driver(self, best: bool) -> Driver:
        algebra: Algebra = "BEST" if best else "SCALED"
        blueprint, kernel = self.compiled.blueprint, self.compiled.kernels.get(KERNEL, algebra)
        n_cells = len(blueprint.states if blueprint.sequences == 2 else blueprint.graph.cell_states)
        cost = len(blueprint.graph.edges) + 2 * n_cells + self._emissions.cost
        return Driver(self._runner, algebra, kernel, self._emissions, self.settings, n_cells, cost)

    def unit_scores(self, entries: Floats) -> Floats:
        passes = self._passes(np.arange(self.first_unit_of(self.n_records)), False, {})
        return passes.run(self._emissions.weights(entries, best=False)).scores

    def impossible_units(self, entries: Floats) -> Ints:
        return np.flatnonzero(np.isneginf(Engine.unit_scores(self, entries)))

    @abstractmethod
    def span_of(self, unit: int) -> tuple[int, int]:
        """Its letters in the data set."""

    @abstractmethod
    def probe(self, entries: Floats) -> Probe: ...

    def total_score(self, entries: Floats) -> float:
        """ln P of the data, without what the model cannot emit: training skips that, or fails."""
        scores = self.unit_scores(entries)
        return float((scores[kept := np.isfinite(scores)] * self._unit_weights[kept]).sum())

    def score(self, entries: Floats) -> Floats:
        """ln P for each record."""
        return self.unit_scores(entries)

    def first_unit_of(self, record: int) -> int:
        return record

    def name_of_unit(self, unit: int) -> str:
        return self.name_of(unit)

    def warn_of_blanks(self) -> None:
        """Before a search for best paths: say once if unknown letters should perhaps be gaps."""
        return

    @abstractmethod
    def routes(
        self, entries: Floats, n_paths: int | None, seed: int, states: bool
    ) -> Iterator[Sequence[Route]]:
        """For each record its best path (n_paths None), or paths drawn from the posterior.

        Without `states`, only the labels of a route need be right.
        """

    @abstractmethod
    def posterior_routes(self, entries: Floats, label_set: int, states: bool) -> Iterator[Route]:
        """Posterior decoding."""

    @abstractmethod
    def _why_impossible(self, entries: Floats, unit: int) -> str: ...

    def name_of(self, record: int) -> str:
        size = self.compiled.blueprint.sequences
        return "&".join(self.data.names[size * record : size * (record + 1)])

    def count(self, entries: Floats, method: Method, n_paths: int, seed: int) -> Tally:
        n_paths = {"baum-welch": 0, "viterbi": 1, "stochastic-em": n_paths}[method]
        if method == "viterbi":
            self.warn_of_blanks()
        while True:
            weights = self._emissions.weights(entries, best=method == "viterbi")
            passes, n_positions = self._counting_passes(method, n_paths)
            outcome = passes.run(weights | {"seed": seed})
            if (log_likelihood := float((scores := outcome.scores).sum())) != -np.inf:
                break
            impossible = self._counted[np.isneginf(scores)].tolist()
            if not self.settings.skip_impossible:
                raise self.impossible(entries, impossible[0])
            # Their first blocks may have been counted, so count again without them.
            self._skipped += map(self.name_of_unit, impossible)
            self._counted = self._counted[~np.isneginf(scores)]
        counts = self._emissions.counts(entries, outcome.statistics)
        if self.weights is not None:
            counts *= self._weight_unit
            log_likelihood = float((scores * self._unit_weights[self._counted]).sum())
        if not math.isfinite(log_likelihood + counts.sum()):
            raise HmmcError(
                f"the {method} counts of model {self.compiled.blueprint.name!r} are not finite, "
                "so they cannot be used. This is a fault of hmmc's"
            )
        raw = outcome.statistics[: self._emissions.n_counts]
        fingerprint = hashlib.sha256(raw.data).hexdigest() if method == "viterbi" else ""
        counts, skipped = counts / max(n_paths, 1), tuple(self._skipped)
        return Tally(counts, log_likelihood, fingerprint, skipped, len(scores), n_positions)

    def _counting_passes(self, method: Method, n_paths: int) -> tuple[Passes, float]:
        """Training prepares them once, and again only if it comes to skip a unit."""
        if (key := (method, n_paths, len(self._counted))) not in self._counting:
            fields = {"n_paths": n_paths, "schedule": SCHEDULES[self.settings.schedule]}
            passes = self._weighted_passes(method == "viterbi", fields)
            self._counting = {key: (passes, self.n_positions)}
        return self._counting[key]

    def _weighted_passes(self, best: bool, fields: Fields) -> Passes:
        units = self._counted
        if self.weights is not None and len(units):
            shares = self._unit_weights / self._weight_unit
            if self._driver(best).kernel.interface == 1:
                plain = partial(self._passes, best=best, fields=fields, counted=True)
                return PassesByWeight(units, shares[units], plain)
            fields = fields | {"record_weights": {"first": self.first_unit, "items": shares}}
        return self._passes(units, best, fields, counted=True)

    def impossible(self, entries: Floats, unit: int) -> ImpossibleRecordError:
        return ImpossibleRecordError(self._why_impossible(entries, unit))

    def _require_possible(self, entries: Floats, units: Ints, scores: Floats) -> None:
        if np.isneginf(scores).any():
            raise self.impossible(entries, int(units[scores.argmin()]))

    def constraints(self) -> list[bytes]:
        """Whatever else, beside the model and the letters, decides the counts."""
        priors = self.priors
        return (
            [priors.starts.tobytes(), priors.rows.tobytes(), priors.weights.tobytes()]
            if priors
            else []
        )

    def _prior_fields(self, best: bool) -> Fields:
        return prior_fields(self.priors, best)

    def _blame_features(self, first: int, letter: int) -> str:
        """What to add to an error about the labels of a unit that begins at `first`."""
        if not (self.features and (rows := self.features.near(first, letter))):
            return ""
        return (
            f", at {' and '.join(map(self.features.table.describe, rows))}. "
            "--drop-conflicts leaves out such features, and --map TYPE=LABEL chooses the types"
        )

    def _batches(self, sizes: Ints) -> Iterator[Ints]:
        """Consecutive records whose results, of these many bytes each, fit in the buffer."""
        ends = np.cumsum(sizes + 256)
        first = 0
        while first < self.n_records:
            limit = (ends[first - 1] if first else 0) + self.settings.buffer_memory
            stop = max(int(np.searchsorted(ends, limit, side="right")), first + 1)
            yield np.arange(first, stop)
            first = stop
