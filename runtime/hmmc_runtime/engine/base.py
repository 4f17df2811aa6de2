"""What every engine offers: one model structure, bound to one data set."""

import copy
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Protocol, Self

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints
from hmmc_runtime.constraints.features import Features
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.emissions.seam import Emissions
from hmmc_runtime.emissions.weights import grid_logarithm
from hmmc_runtime.engine.calls import Passes
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.ranking import Ranking
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.engine.runner import BRIEF_COST, Runner
from hmmc_runtime.engine.sizing import SCHEDULES
from hmmc_runtime.engine.weighted import PassesByWeight
from hmmc_runtime.errors import HmmcError, ImpossibleRecordError
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.native.kernels import Algebra
from hmmc_runtime.settings import Method, Settings
from hmmc_runtime.structure.blueprint import KERNEL
from hmmc_runtime.structure.varying import Spots

PROBE_STEP = 16
_FIRST_RANKS = 256  # room for more is made only once a record proves to have that many paths
_UNITS_AT_ONCE = 1 << 17  # a pass holds some 200 bytes for each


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
        self.gaps = settings.gaps_or(compiled.blueprint.gaps)
        self.n_records = len(data) // compiled.blueprint.sequences
        self._runner = Runner(compiled.kernels, settings)
        self._is_counted: Bools | None = None  # by unit; None if all are
        self._skipped: list[str] = []
        self._counting: dict[tuple[Method, int, int], Passes] = {}
        self.weights: Floats | None = None  # of the records
        self._unit_weights: Floats | None = None
        self._weight_unit = 1.0

    def weighted(self, weights: Floats | None) -> Self:
        """From now on, each record counts that many times."""
        if weights is not None and len(weights):
            self.weights, self._unit_weights = weights, self._by_unit(weights)
            self._weight_unit = 2.0 ** math.frexp(weights.max())[1]  # a kernel's are at most 1
            self._is_counted = self._unit_weights > 0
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
        counted = slice(None) if self._is_counted is None else self._is_counted
        if self._unit_weights is None:
            return float(self._unit_lengths[counted].sum())
        return float(self._unit_weights[counted] @ self._unit_lengths[counted])

    @property
    def n_units(self) -> int:
        return len(self._unit_lengths)

    @property
    def _is_batched(self) -> bool:
        return self.n_units > _UNITS_AT_ONCE and self.compiled.blueprint.sequences == 1

    def _unit_batches(self, chosen: Bools | None = None) -> Iterator[Ints]:
        """The units of a pass, in at least one batch. Only their number decides the batches, so
        neither threads nor memory change a sum."""
        total = max(self.n_units, 1)
        size = _UNITS_AT_ONCE if self._is_batched else total
        try:
            for first in range(0, total, size):
                self._runner.part_of_pass = first / total, min(first + size, total) / total
                units = np.arange(first, min(first + size, self.n_units))
                yield units if chosen is None else units[chosen[units]]
        finally:
            self._runner.part_of_pass = 0.0, 1.0

    def _weighted_sum(self, scores: Floats, units: Ints) -> float:
        weights = self._unit_weights
        return float((scores if weights is None else scores * weights[units]).sum())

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
        n_cells = len(blueprint.node_states if blueprint.sequences > 1 else blueprint.cell_states)
        cost = len(blueprint.graph.edges) + 2 * n_cells + self._emissions.cost
        return Driver(self._runner, algebra, kernel, self._emissions, self.settings, n_cells, cost)

    def _scored_batches(self, entries: Floats) -> Iterator[tuple[Ints, Floats]]:
        weights = self._emissions.weights(entries, best=False)
        for units in self._unit_batches():
            yield units, self._passes(units, False, {}).run(weights).scores

    def unit_scores(self, entries: Floats) -> Floats:
        scores = np.empty(self.n_units)
        for units, own in self._scored_batches(entries):
            scores[units] = own
        return scores

    def impossible_units(self, entries: Floats) -> Ints:
        return np.flatnonzero(np.isneginf(Engine.unit_scores(self, entries)))

    def suits(self, values: Floats) -> bool:
        """Whether the transitions that vary are distributions all along the data."""
        return True

    def tightest(self, values: Floats) -> Spots | None:
        """Where those come nearest to failing, or fail by most."""
        return None

    @abstractmethod
    def span_of(self, unit: int) -> tuple[int, int]:
        """Its letters in the data set."""

    @abstractmethod
    def probe(self, entries: Floats) -> Probe: ...

    def total_score(self, entries: Floats) -> float:
        """ln P of the data, without what the model cannot emit: training skips that, or fails."""
        batches: Iterable[tuple[Ints, Floats]] = (
            self._scored_batches(entries)
            if self._is_batched
            else [(np.arange(self.n_units), self.unit_scores(entries))]
        )
        return sum(
            self._weighted_sum(scores[np.isfinite(scores)], units[np.isfinite(scores)])
            for units, scores in batches
        )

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
    ) -> Iterator[Routes]:
        """For each record its best path (n_paths None), or paths drawn from the posterior.

        Without `states`, only the labels of a route need be right.
        """

    def best_routes(self, entries: Floats, n_paths: int, states: bool) -> Iterator[Routes]:
        """For each record that many of its best paths, or all if it has fewer."""
        self.warn_of_blanks()
        kernel, size = self._driver(best=True).kernel, min(n_paths, _FIRST_RANKS)
        for records in self._batches((self._route_sizes + 256) * min(n_paths, 1 << 20)):
            first, stop = map(self.first_unit_of, (records[0], records[-1] + 1))
            owners = self._records_of(np.arange(first, stop)) - records[0]
            while True:
                ranking = Ranking(kernel, owners, self.first_unit + first, len(records), size)
                routes = self._ranked_routes(entries, records, ranking, states)
                if size == n_paths or not ranking.may_have_more:
                    break
                size = min(16 * size, n_paths)
            yield from ranking.ranked(routes)

    @property
    @abstractmethod
    def _route_sizes(self) -> Ints:
        """The bytes of a path through each record."""

    def _records_of(self, units: Ints) -> Ints:
        return units

    @abstractmethod
    def _ranked_routes(
        self, entries: Floats, records: Ints, ranking: Ranking, states: bool
    ) -> Routes: ...

    @abstractmethod
    def posterior_routes(self, entries: Floats, label_set: int, states: bool) -> Iterator[Routes]:
        """Posterior decoding."""

    @abstractmethod
    def _why_impossible(self, entries: Floats, unit: int) -> str: ...

    def name_of(self, record: int) -> str:
        size = self.compiled.blueprint.sequences
        return "&".join(self.data.names[size * record : size * (record + 1)])

    def count(
        self, entries: Floats, method: Method, n_paths: int, seed: int, trial: Floats | None = None
    ) -> Tally:
        """One E-step. See `Emissions.weights` for `trial`."""
        n_paths = {"baum-welch": 0, "viterbi": 1, "stochastic-em": n_paths}[method]
        if method == "viterbi":
            self.warn_of_blanks()
        changes = self._emissions.weights(entries, method == "viterbi", trial) | {"seed": seed}
        while True:
            statistics, log_likelihood, impossible = self._counting_pass(
                entries, method, n_paths, changes
            )
            if not impossible:
                break
            # Their first blocks may have been counted, so count again without them.
            self._skipped += map(self.name_of_unit, impossible)
            is_counted = self._is_counted  # which a forked engine may share
            self._is_counted = np.full(self.n_units, True if is_counted is None else is_counted)
            self._is_counted[impossible] = False
        counts = self._emissions.counts(entries, statistics)
        if self.weights is not None:
            counts *= self._weight_unit
        if not math.isfinite(log_likelihood + counts.sum()):
            raise HmmcError(
                f"the {method} counts of model {self.compiled.blueprint.name!r} are not finite, "
                "so they cannot be used. This is a fault of hmmc's"
            )
        raw = statistics[: self._emissions.n_counts]
        fingerprint = hashlib.sha256(raw.data).hexdigest() if method == "viterbi" else ""
        counts, skipped = counts / max(n_paths, 1), tuple(self._skipped)
        n_units = self.n_units if self._is_counted is None else int(self._is_counted.sum())
        return Tally(counts, log_likelihood, fingerprint, skipped, n_units, self.n_positions)

    def _counting_pass(
        self, entries: Floats, method: Method, n_paths: int, changes: Fields
    ) -> tuple[Floats, float, list[int]]:
        """The statistics, ln P, and the impossible units that are to be skipped."""
        statistics, log_likelihood, impossible = np.zeros(1), 0.0, []
        for units in self._unit_batches(self._is_counted):
            outcome = self._counting_passes(units, method, n_paths).run(changes)
            statistics = statistics + outcome.statistics
            if (own := self._weighted_sum(outcome.scores, units)) == -np.inf:
                impossible += units[np.isneginf(outcome.scores)].tolist()
            if impossible and not self.settings.skip_impossible:
                raise self.impossible(entries, impossible[0])
            log_likelihood += own
        return statistics, log_likelihood, impossible

    def _counting_passes(self, units: Ints, method: Method, n_paths: int) -> Passes:
        """Training prepares them once, and again only if it comes to skip a unit. Those of
        batches are not kept, which is what saves the memory."""
        if (key := (method, n_paths, len(units))) in self._counting:
            return self._counting[key]
        fields = {"n_paths": n_paths, "schedule": SCHEDULES[self.settings.schedule]}
        passes = self._weighted_passes(units, method == "viterbi", fields)
        self._counting = {} if self._is_batched else {key: passes}
        return passes

    def _weighted_passes(self, units: Ints, best: bool, fields: Fields) -> Passes:
        if self._unit_weights is not None and len(units):
            first = int(units[0])
            shares = self._unit_weights[first : units[-1] + 1] / self._weight_unit
            if self._driver(best).kernel.interface == 1:
                plain = partial(self._passes, best=best, fields=fields, counted=True)
                return PassesByWeight(units, shares[units - first], plain)
            fields = fields | {
                "record_weights": {"first": self.first_unit + first, "items": shares}
            }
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
