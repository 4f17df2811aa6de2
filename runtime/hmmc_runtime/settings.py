"""The options that say how a command runs, checked once."""

import numbers
import operator
import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal, TypeVar, get_args

from hmmc_runtime.errors import InputError, suggest

Method = Literal["baum-welch", "viterbi", "stochastic-em"]
TrainingMethod = Literal[Method, "quasi-newton"]
Decoding = Literal["viterbi", "posterior"]
Schedule = Literal["auto", "stream", "checkpoint"]
Known = Literal["letters", "ends", "all"]  # what a file of labels tells
Memory = int | str

DEFAULT_MEMORY = "256M"
_UNITS = "BKMGT"

Choice = TypeVar("Choice", bound=str)


def one_of(name: str, value: Choice, choices: Collection[str]) -> Choice:
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}: {suggest(str(value), choices)}")
    return value


def at_least(name: str, value: int, least: int) -> int:
    try:
        if operator.index(value) >= least:
            return int(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def not_negative(name: str, value: float) -> float:
    if not (isinstance(value, numbers.Real) and 0 <= value < 1e300):
        raise InputError(f"{name} must be a number of at least 0 and below 1e300, not {value!r}")
    return float(value)


def parse_memory(memory: Memory) -> int:
    """Bytes, from a number or from text such as 256M, 1.5G or 64MiB."""
    if not isinstance(memory, str):
        return at_least("memory", memory, 1)
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *(?:([KMGT])I?)?B?", memory.strip().upper())
    if not match:
        raise InputError(f"memory must be a size such as 256M or 2G, not {memory!r}")
    return at_least("memory", int(float(match[1]) * 1024 ** _UNITS.index(match[2] or "B")), 1)


def format_memory(size: int) -> str:
    """A size that parse_memory reads as at least this many bytes."""
    power = max((p for p in range(len(_UNITS)) if size >= 10 * 1024**p), default=0)
    return f"{-(-size // 1024**power)}{_UNITS[power]}"


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True, slots=True)
class Settings:
    threads: int
    memory: int
    schedule: Schedule
    block: int | None
    skip_impossible: bool
    watch: Callable[[float], None] | None  # is told how much of the current pass is done
    gaps: int | None = None  # in place of the model's own
    pass_empty: bool = False  # an empty record without a path gets an empty result, not an error

    @classmethod
    def checked(
        cls,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
        schedule: Schedule = "auto",
        block: int | None = None,
        skip_impossible: bool = False,
        watch: Callable[[float], None] | None = None,
        gaps: int | None = None,
    ) -> "Settings":
        return cls(
            threads=available_cores() if threads is None else at_least("threads", threads, 1),
            memory=parse_memory(memory),
            schedule=one_of("schedule", schedule, get_args(Schedule)),
            block=None if block is None else at_least("block", block, 1),
            skip_impossible=skip_impossible,
            watch=watch,
            gaps=None if gaps is None else at_least("gaps", gaps, 0),
        )

    def gaps_or(self, declared: int | None) -> int | None:
        """The user's choice comes before the model's."""
        return declared if self.gaps is None else self.gaps

    @property
    def buffer_memory(self) -> int:
        """The share of the budget for encoded input, and again for buffered results."""
        return self.memory // 8

    @property
    def table_memory(self) -> int:
        """The share of the budget for the workspaces of all threads."""
        return self.memory - 2 * self.buffer_memory
