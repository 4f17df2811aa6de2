"""Two threads against one."""

import numpy as np

import workloads
from measuring import heading, missed, row
from training import METHODS, iteration_time
from workloads import Workload

TARGET = 1.7


def main() -> None:
    base = workloads.cpg()
    letters = np.tile(base.column[:, 0].astype(np.uint8), 20)
    works = [
        Workload("CpG, 2,400 records of 5,000", base.model, base.records * 20),
        Workload("CpG, one record of 12 Mb", base.model, [letters]),
    ]
    heading(
        f"Speed-up of two threads (target: {TARGET})",
        "workload",
        "Baum-Welch",
        "Viterbi training",
        "stochastic EM",
    )
    for work in works:
        cells = []
        for method in METHODS:
            results = [
                work.model.train(work.data, method=method, iterations=2, seed=1, threads=n)
                for n in (1, 2)
            ]
            assert results[0].model.transitions == results[1].model.transitions
            one, two = (iteration_time(work, threads=n, method=method) for n in (1, 2))
            cells.append(f"{one / two:.2f}{missed(one / two >= TARGET)}")
        row(work.name, *cells)
