"""Timing, peak memory, and tables of results."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

OUTPUT = Path(__file__).parents[1] / "build" / "benchmarks"
LEAST_SECONDS = 6  # of a comparison

# A child's peak memory starts from its parent's, so a small process launches the command.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(time.perf_counter() - began, megabytes)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory


def best_times(*actions: Callable[[], object], rounds: int = 5) -> list[float]:
    """The actions take turns, for some seconds, so that a busy machine slows them alike."""
    times, until = [math.inf] * len(actions), time.perf_counter() + LEAST_SECONDS
    while (rounds := rounds - 1) >= 0 or time.perf_counter() < until:
        for i, action in enumerate(actions):
            began = time.perf_counter()
            action()
            times[i] = min(times[i], time.perf_counter() - began)
    return times


def run_hmmc(*arguments: object, cache: Path | None = None) -> Usage:
    command = [
        sys.executable,
        "-S",
        "-c",
        _LAUNCHER,
        sys.executable,
        "-m",
        "hmmc",
        *map(str, arguments),
        "--quiet",
    ]
    environment = os.environ | ({"HMMC_CACHE": str(cache)} if cache else {})
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return Usage(*map(float, done.stdout.splitlines()[-1].split()))


def speed_up(value: float) -> str:
    return f"{value:,.{0 if value >= 20 else 1}f}x"


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
