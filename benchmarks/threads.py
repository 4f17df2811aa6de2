"""Two threads against one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import workloads
from measuring import best_times, heading, row
from training import METHOD_NAMES, METHODS, training
from workloads import Workload


def speed_ups(work: Workload, method: str) -> tuple[float, float]:
    """That of two threads, and that of two separate runs at once: all that the machine offers."""
    alone, shared = (training(work, method=method, threads=n) for n in (1, 2))
    assert alone().model.transitions == shared().model.transitions
    with ThreadPoolExecutor(2) as pool:
        one, two, side_by_side = best_times(
            alone, shared, lambda: list(pool.map(lambda _: alone(), range(2))), rounds=15
        )
    return one / two, 2 * one / side_by_side


def main() -> None:
    base = workloads.cpg()
    letters = np.tile(base.column[:, 0].astype(np.uint8), 20)
    heading("Speed-up on two cores", "workload", "run as", *METHOD_NAMES)
    for work in (
        Workload("CpG, 2,400 records of 5,000", base.model, base.records * 20),
        Workload("CpG, one record of 12 Mb", base.model, [letters]),
    ):
        found = np.transpose([speed_ups(work, method) for method in METHODS])
        row(work.name, "one call on two threads", *(f"{each:.2f}x" for each in found[0]))
        row("", "two separate calls at once", *(f"{each:.2f}x" for each in found[1]))
