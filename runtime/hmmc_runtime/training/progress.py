"""How far a training run has come. It holds all that the run needs in order to go on."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.pickles import pickled

StopReason = Literal["converged", "paths unchanged", "iteration limit", "interrupted"]


@pickled
class Iteration(NamedTuple):
    number: int  # from 1
    log_likelihood: float  # before this iteration's update
    seconds: float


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


@dataclass(frozen=True, slots=True)
class Progress:
    seed: int
    current: Attempt
    best: Attempt | None = None  # of the earlier attempts
