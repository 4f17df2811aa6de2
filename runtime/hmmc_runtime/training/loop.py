"""The training loop, which all methods and all kinds of model share."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats, indices, sum_by
from hmmc_runtime.engine.base import Tally
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.settings import Method
from hmmc_runtime.structure.blueprint import END
from hmmc_runtime.training.progress import Attempt, Iteration, Progress
from hmmc_runtime.training.stopping import StopRule


class Counter(Protocol):
    """The E-step, on this machine or on a cluster."""

    def count(self, entries: Floats, method: Method, n_paths: int, seed: int) -> Tally: ...

    def unit_scores(self, entries: Floats) -> Floats: ...


def total_score(counter: Counter, entries: Floats) -> float:
    """ln P of the data, without what the model cannot emit: training skips that, or fails."""
    scores = counter.unit_scores(entries)
    return float(scores[np.isfinite(scores)].sum())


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
        self._compiled, self._counter = compiled, counter
        self._recipe, self._observe = recipe, observe
        self._targets = indices(compiled.blueprint.transitions.targets)
        self._targets[self._targets == END] = len(compiled.blueprint.states)
        self._n_skipped = 0
        self.progress = progress

    def run(self) -> Attempt:
        """The best attempt. After Ctrl-C that is the last whole iteration, or an earlier winner."""
        try:
            return self._attempts()
        except KeyboardInterrupt:
            current, best = self.progress.current, self.progress.best
            reached = current.history[-1].log_likelihood if current.history else -np.inf
            leader = best if best and _score(best) >= reached else current
            return replace(leader, stop_reason="interrupted")

    def _attempts(self) -> Attempt:
        recipe = self._recipe
        while True:
            done = self._finish_attempt()
            if not recipe.restarts or recipe.restart_values is None:
                return done
            entries = self._compiled.entry_map.entries(done.values)
            done = replace(done, score=total_score(self._counter, entries))
            best = max(self.progress.best or done, done, key=_score)
            if done.restart >= recipe.restarts:
                return best
            following = Attempt(done.restart + 1, recipe.restart_values(done.restart + 1))
            self.progress = Progress(self.progress.seed, following, best)

    def _finish_attempt(self) -> Attempt:
        attempt = self.progress.current
        while attempt.stop_reason is None and len(attempt.history) < self._recipe.iterations:
            attempt = self._iterate(attempt)
            self.progress = Progress(self.progress.seed, attempt, self.progress.best)
            self._observe(self.progress)
        return replace(attempt, stop_reason=attempt.stop_reason or "iteration limit")

    def _iterate(self, before: Attempt) -> Attempt:
        recipe, began = self._recipe, time.perf_counter()
        entries = self._compiled.entry_map.entries(before.values)
        seed = seeds.kernel_seed(self.progress.seed, before.restart, len(before.history))
        tally = self._counter.count(entries, recipe.method, recipe.n_paths, seed)
        self._report_skipped(tally)
        values = recipe.update(before.values, entries, tally.counts)
        step = Iteration(len(before.history) + 1, tally.log_likelihood, time.perf_counter() - began)
        history, unvisited = (*before.history, step), self._unvisited(tally.counts)
        after = Attempt(before.restart, values, history, tally.fingerprint, unvisited)
        reason = recipe.stop_rule(before, after)
        return replace(after, stop_reason=reason) if reason else after

    def _unvisited(self, counts: Floats) -> tuple[int, ...]:
        n_states = len(self._compiled.blueprint.states)
        visits = sum_by(self._targets, counts[self._compiled.entry_map.transitions], n_states)
        return tuple((visits[:n_states] == 0.0).nonzero()[0].tolist())

    def _report_skipped(self, tally: Tally) -> None:
        if not tally.n_units:
            raise InputError(
                "the model cannot emit any of the records, so there is nothing to train on"
            )
        if len(tally.skipped) > self._n_skipped:
            self._n_skipped = len(tally.skipped)
            warn(
                f"skipping {self._n_skipped:,} of the records, which the model cannot emit: "
                f"{listing(tally.skipped, 3)}"
            )


def _score(attempt: Attempt) -> float:
    return -np.inf if attempt.score is None else attempt.score
