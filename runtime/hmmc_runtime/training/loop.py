"""The training loop, which all methods and all kinds of model share."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats, indices, sum_by
from hmmc_runtime.engine.base import Tally
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.errors import InputError, UnsoundRowError, listing, warn
from hmmc_runtime.parameters.varying import Recount
from hmmc_runtime.settings import Method
from hmmc_runtime.structure.blueprint import END
from hmmc_runtime.training.progress import Attempt, Climb, Iteration, Progress
from hmmc_runtime.training.quasi_newton import QuasiNewton
from hmmc_runtime.training.stopping import StopRule


class Counter(Protocol):
    """The E-step, on this machine or on a cluster."""

    def count(
        self, entries: Floats, method: Method, n_paths: int, seed: int, trial: Floats | None = None
    ) -> Tally: ...

    def total_score(self, entries: Floats) -> float: ...


@dataclass(frozen=True, slots=True)
class Recipe:
    method: Method  # of the E-step
    iterations: int
    n_paths: int
    update: Callable[[Floats, Floats, Floats, Recount], Floats]  # of values, entries and counts
    stop_rule: StopRule
    n_starts: int = 1
    start_values: Callable[[int], Floats] | None = None
    climber: QuasiNewton | None = None  # in place of the update


class Pass(NamedTuple):
    values: Floats
    entries: Floats
    tally: Tally
    seconds: float
    recount: Recount
    climb: Climb | None  # as it stands after any retreat


class Loop:
    """It takes the starts in turn. `progress` moves on by whole iterations, so it is sound
    wherever an interrupt lands."""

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
        self.n_positions: float | None = None  # that the latest pass counted

    def run(self) -> Attempt:
        """The best attempt. After Ctrl-C that is the last whole iteration, or an earlier winner."""
        try:
            return self._attempts()
        except KeyboardInterrupt:
            earlier = [self.progress.best] if self.progress.best else []
            leader = max([*earlier, *self.progress.running], key=lambda each: each.reached)
            return replace(leader, stop_reason="interrupted")

    def _attempts(self) -> Attempt:
        recipe = self._recipe
        while True:
            done = self._finish_attempt()
            if recipe.n_starts == 1 or recipe.start_values is None:
                return done
            ended = self.progress.after(self._scored(done, self._counter))
            if (number := done.restart + 1) == recipe.n_starts:
                self.progress = ended
                return ended.best or done
            self.progress = replace(ended, current=Attempt(number, recipe.start_values(number)))

    def _finish_attempt(self) -> Attempt:
        while not self._is_done(attempt := self.progress.current):
            attempt = self._updated(attempt, self._counted(attempt, self._counter))
            self.progress = replace(self.progress, current=attempt)
            self._observe(self.progress)
        return replace(attempt, stop_reason=attempt.stop_reason or "iteration limit")

    def _is_done(self, attempt: Attempt) -> bool:
        return attempt.stop_reason is not None or len(attempt.history) >= self._recipe.iterations

    def _scored(self, attempt: Attempt, counter: Counter) -> Attempt:
        entries = self._compiled.entry_map.entries(attempt.values)
        return replace(attempt, score=counter.total_score(entries))

    def _counted(self, attempt: Attempt, counter: Counter) -> Pass:
        recipe, began = self._recipe, time.perf_counter()
        values = attempt.climb.trial if attempt.climb else attempt.values
        entries = self._compiled.entry_map.entries(values)
        seed = seeds.kernel_seed(self.progress.seed, attempt.restart, len(attempt.history))
        count = partial(counter.count, entries, recipe.method, recipe.n_paths, seed)
        try:
            tally = count()
        except UnsoundRowError:
            if not (recipe.climber and attempt.climb) or attempt.climb.is_plain:
                raise
            return self._counted(
                replace(attempt, climb=recipe.climber.retreat(attempt.climb)), counter
            )
        seconds = time.perf_counter() - began
        return Pass(
            values, entries, tally, seconds, lambda trial: count(trial).counts, attempt.climb
        )

    def _updated(self, before: Attempt, counted: Pass) -> Attempt:
        recipe, began = self._recipe, time.perf_counter() - counted.seconds
        values, entries, tally, _, recount, climb = counted
        self._report_skipped(tally)
        self.n_positions, score = tally.n_positions, tally.log_likelihood
        if recipe.climber:
            climb = recipe.climber(climb, values, entries, tally.counts, score, recount)
            values, score = climb.values, climb.log_likelihood
        else:
            values = recipe.update(values, entries, tally.counts, recount)
        step = Iteration(len(before.history) + 1, score, time.perf_counter() - began)
        history, unvisited = (*before.history, step), self._unvisited(tally.counts)
        after = Attempt(before.restart, values, history, tally.fingerprint, unvisited, climb=climb)
        reason = recipe.stop_rule(before, after)
        return replace(after, stop_reason=reason) if reason else after

    def _unvisited(self, counts: Floats) -> tuple[int, ...]:
        n_states = len(self._compiled.blueprint.states)
        visits = sum_by(self._targets, counts[self._compiled.entry_map.transitions], n_states)
        return tuple(np.flatnonzero(visits[:n_states] == 0.0).tolist())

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
