"""How far a training run has come. It holds all that the run needs in order to go on."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.pickles import pickled

StopReason = Literal["converged", "paths unchanged", "iteration limit", "interrupted"]

SAME_OPTIMUM = 1.0  # starts whose ln P differs by less are taken to have found the same


@pickled
class Iteration(NamedTuple):
    number: int  # from 1
    log_likelihood: float  # before this iteration's update
    seconds: float


@pickled
class Start(NamedTuple):
    """How far one starting point got."""

    log_likelihood: float
    iterations: int


@dataclass(frozen=True, slots=True)
class Climb:
    """The state of the quasi-Newton method. Its *place* is the best point that it has seen."""

    trial: Floats  # the values for the next pass
    values: Floats  # the M-step from the place
    log_likelihood: float  # there
    heights: tuple[float, ...]  # of the place, after each of the latest passes
    place: Floats  # three rows: its coordinates, the gradient, and the M-step's move
    memory: Floats  # for each remembered step, how those three changed
    reach: float = 1.0  # the next step, as a multiple of what the memory suggests
    is_plain: bool = True  # whether the trial is that M-step, which cannot be worse
    failures: int = 0  # trials in a row that were worse


@dataclass(frozen=True, slots=True)
class Attempt:
    """Training from one starting point."""

    restart: int  # 0 for the first
    values: Floats
    history: tuple[Iteration, ...] = ()
    fingerprint: str = ""  # of the last counts
    unvisited: tuple[int, ...] = ()  # the states that they never reach
    stop_reason: StopReason | None = None
    score: float | None = None  # of the final values, where attempts are compared
    climb: Climb | None = None

    @property
    def reached(self) -> float:
        """Its ln P, as far as that is known."""
        if self.score is not None:
            return self.score
        return self.history[-1].log_likelihood if self.history else -math.inf


@dataclass(frozen=True, slots=True)
class Progress:
    seed: int
    current: Attempt  # in a race, the leader
    best: Attempt | None = None  # of those that are done
    rivals: tuple[Attempt, ...] = ()  # all that still run in a race
    ended: tuple[tuple[int, float, int], ...] = ()  # of each other: its number, ln P and iterations

    @property
    def running(self) -> tuple[Attempt, ...]:
        return self.rivals or (self.current,)

    @property
    def starts(self) -> tuple[Start, ...]:
        known = {each.restart: Start(each.reached, len(each.history)) for each in self.running}
        known |= {number: Start(score, iterations) for number, score, iterations in self.ended}
        return tuple(known[number] for number in sorted(known))

    def without(self, attempt: Attempt) -> "Progress":
        """Once a scored attempt is dropped."""
        number = attempt.restart
        ended = [each for each in self.ended if each[0] != number]
        return replace(
            self,
            rivals=tuple(each for each in self.rivals if each.restart != number),
            ended=(*ended, (number, attempt.reached, len(attempt.history))),
        )

    def after(self, attempt: Attempt) -> "Progress":
        """Once a scored attempt is done."""
        best = max(self.best or attempt, attempt, key=lambda each: each.reached)
        return replace(self.without(attempt), best=replace(best, climb=None))
