"""The training loop, which all methods and all kinds of model share."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hmmc_runtime import seeds
from hmmc_runtime.arrays import Floats, indices, sum_by
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.engine.base import Tally
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.settings import Method
from hmmc_runtime.training.progress import Attempt, Iteration, Progress
from hmmc_runtime.training.stopping import StopRule


class Counter(Protocol):
    """The E-step, on this machine or on a cluster."""

    def count(self, entries: Floats, method: Method, n_paths: int, seed: int) -> Tally: ...

    def score(self, entries: Floats) -> Floats: ...


@dataclass(frozen=True, slots=True)
class Recipe:
    method: Method
    iterations: int
    n_paths: int
    update: Callable[[Floats, Floats, Floats], Floats]  # values, entries and counts to new values
    stop_rule: StopRule
    restarts: int = 0
    restart_values: Callable[[int], Floats] | None = None


class Loop:
    """`progress` moves on by whole iterations, so it is sound wherever an interrupt lands."""

    def __init__(
        self,
        compiled: Compiled,
        counter: Counter,
        recipe: Recipe,
        progress: Progress,
        observe: Callable[[Progress], None],
    ) -> None:
        self._compiled, self._counter, self._recipe, self._observe = (
            compiled,
            counter,
            recipe,
            observe,
        )
        self._targets = indices(compiled.blueprint.transitions.targets) + 2  # END is -2
        self._n_skipped = 0
        self.progress = progress

    def run(self) -> Attempt:
        """The best attempt. After Ctrl-C that is the last whole iteration, or an earlier winner."""
        try:
            return self._attempts()
        except KeyboardInterrupt:
            current, best = self.progress.current, self.progress.best
            ahead = best is None or (
                current.history and current.history[-1].log_likelihood > (best.score or 0)
            )
            return replace(current if ahead or best is None else best, stop_reason="interrupted")

    def _attempts(self) -> Attempt:
        recipe = self._recipe
        while True:
            while (
                self.progress.current.stop_reason is None
                and len(self.progress.current.history) < recipe.iterations
            ):
                self.progress = replace(self.progress, current=self._iterate(self.progress.current))
                self._observe(self.progress)
            done = replace(
                self.progress.current,
                stop_reason=self.progress.current.stop_reason or "iteration limit",
            )
            if not recipe.restarts or recipe.restart_values is None:
                return done
            scores = self._counter.score(self._compiled.entry_map.entries(done.values))
            done = replace(done, score=float(scores[np.isfinite(scores)].sum()))
            best = max(
                filter(None, (self.progress.best, done)), key=lambda attempt: attempt.score or 0
            )
            if done.restart >= recipe.restarts:
                return best
            following = Attempt(done.restart + 1, recipe.restart_values(done.restart + 1))
            self.progress = Progress(self.progress.seed, following, best)

    def _iterate(self, before: Attempt) -> Attempt:
        recipe, entry_map, began = self._recipe, self._compiled.entry_map, time.perf_counter()
        entries = entry_map.entries(before.values)
        seed = seeds.kernel_seed(self.progress.seed, before.restart, len(before.history))
        tally = self._counter.count(entries, recipe.method, recipe.n_paths, seed)
        self._report_skipped(tally)
        values = recipe.update(before.values, entries, tally.counts)
        visits = sum_by(
            self._targets, tally.counts[entry_map.transitions], len(self._compiled.readers) + 2
        )[2:]
        iteration = Iteration(
            len(before.history) + 1, tally.log_likelihood, time.perf_counter() - began
        )
        after = Attempt(
            before.restart,
            values,
            (*before.history, iteration),
            tally.fingerprint,
            tuple(np.flatnonzero(visits == 0).tolist()),
        )
        reason = recipe.stop_rule(before, after)
        return replace(after, stop_reason=reason) if reason else after

    def _report_skipped(self, tally: Tally) -> None:
        if not tally.n_records:
            raise InputError(
                "the model cannot emit any of the records, so there is nothing to train on"
            )
        if len(tally.skipped) > self._n_skipped:
            self._n_skipped = len(tally.skipped)
            warn(
                f"skipping {self._n_skipped:,} of the records, which the model cannot emit: "
                f"{listing(tally.skipped, 3)}"
            )
