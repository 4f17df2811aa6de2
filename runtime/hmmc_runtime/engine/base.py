"""What every engine offers: one model structure, bound to one data set."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hmmc_runtime.arrays import Floats, Ints
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.engine.runner import Runner
from hmmc_runtime.engine.weights import grid_logarithm
from hmmc_runtime.errors import HmmcError, ImpossibleRecordError
from hmmc_runtime.native.structs import Fields
from hmmc_runtime.routes import Route
from hmmc_runtime.sequences.dataset import Dataset
from hmmc_runtime.sequences.priors import Priors
from hmmc_runtime.settings import Method, Settings


@dataclass(frozen=True, slots=True)
class Tally:
    """The result of an E-step."""

    counts: Floats  # by entry
    log_likelihood: float
    fingerprint: str  # of the kernel's own counts, which are whole numbers for Viterbi training
    skipped: tuple[str, ...] = ()  # the names of impossible units
    n_units: int = 0  # that were counted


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
        self.gaps = compiled.blueprint.gaps if settings.gaps is None else settings.gaps
        self.n_records = len(data) // compiled.blueprint.sequences
        self._runner = Runner(compiled.kernels, settings)
        self._counted: Ints = np.arange(self.first_unit_of(self.n_records))
        self._skipped: list[str] = []

    @abstractmethod
    def score(self, entries: Floats) -> Floats:
        """ln P for each record."""

    def unit_scores(self, entries: Floats) -> Floats:
        return self.score(entries)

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
    def _count(
        self, entries: Floats, units: Ints, method: Method, n_paths: int, seed: int
    ) -> tuple[Floats, Floats, Floats]:
        """The units' scores, the counts by entry, and the counts as the kernel gave them."""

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
            scores, counts, raw = self._count(entries, self._counted, method, n_paths, seed)
            if (log_likelihood := float(scores.sum())) != -np.inf:
                break
            impossible = self._counted[np.isneginf(scores)].tolist()
            if not self.settings.skip_impossible:
                raise self.impossible(
                    entries, impossible[0], "; --skip-impossible trains without it"
                )
            # Their first blocks may have been counted, so count again without them.
            self._skipped += map(self.name_of_unit, impossible)
            self._counted = self._counted[~np.isneginf(scores)]
        if not math.isfinite(log_likelihood + counts.sum()):
            raise HmmcError(
                f"the {method} counts of model {self.compiled.blueprint.name!r} are not finite, "
                "so they cannot be used. This is a fault of hmmc's; if the model is a compiled "
                "package or a pickle, compiling it again may mend it"
            )
        fingerprint = hashlib.sha256(raw.data).hexdigest() if method == "viterbi" else ""
        return Tally(
            counts / max(n_paths, 1), log_likelihood, fingerprint, tuple(self._skipped), len(scores)
        )

    def impossible(self, entries: Floats, unit: int, fix: str = "") -> ImpossibleRecordError:
        return ImpossibleRecordError(self._why_impossible(entries, unit) + fix)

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
        if (priors := self.priors) is None:
            return {}
        weights = grid_logarithm(priors.weights) if best else priors.weights
        return {
            "priors": {
                "n_stretches": len(priors.starts),
                "starts": priors.starts,
                "rows": priors.rows,
                "weights": weights,
            }
        }

    def _batches(self, sizes: Ints) -> Iterator[Ints]:
        """Consecutive records whose results, of these many bytes each, fit in the buffer."""
        ends = np.cumsum(sizes + 256)
        first = 0
        while first < self.n_records:
            limit = (ends[first - 1] if first else 0) + self.settings.buffer_memory
            stop = max(int(np.searchsorted(ends, limit, side="right")), first + 1)
            yield np.arange(first, stop)
            first = stop
