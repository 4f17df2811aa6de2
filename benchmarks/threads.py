"""Two threads against one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import workloads
from measuring import best_times, heading, missed, row
from training import METHOD_NAMES, METHODS, training
from workloads import Workload

TARGET = 1.7


def speed_ups(work: Workload, method: str) -> str:
    """That of two threads, and that of two separate runs at once: all that the machine offers."""
    alone, shared = (training(work, method=method, threads=n) for n in (1, 2))
    assert alone().model.transitions == shared().model.transitions
    with ThreadPoolExecutor(2) as pool:
        one, two, side_by_side = best_times(
            alone, shared, lambda: list(pool.map(lambda _: alone(), range(2))), rounds=15
        )
    return f"{one / two:.2f} of {2 * one / side_by_side:.2f}{missed(one / two >= TARGET)}"


def main() -> None:
    base = workloads.cpg()
    letters = np.tile(base.column[:, 0].astype(np.uint8), 20)
    title = f"Speed-up of two threads (target: {TARGET}), of what two separate runs get"
    heading(title, "workload", *METHOD_NAMES)
    for work in (
        Workload("CpG, 2,400 records of 5,000", base.model, base.records * 20),
        Workload("CpG, one record of 12 Mb", base.model, [letters]),
    ):
        row(work.name, *(speed_ups(work, method) for method in METHODS))
