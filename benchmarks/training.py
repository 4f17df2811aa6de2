"""Training and decoding against hmmlearn, on one thread and on encoded data."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

import hmmc
import workloads
from measuring import best_times, heading, row, speed_up
from workloads import Workload

METHODS = ["baum-welch", "viterbi", "stochastic-em"]
METHOD_NAMES = ["Baum-Welch", "Viterbi training", "stochastic EM"]
ITERATIONS, PEER_ITERATIONS = 10, 2
WORKLOADS = [
    workloads.casino,
    workloads.extended_casino,
    workloads.cpg,
    workloads.dense,
    workloads.sparse,
    workloads.genome,
    workloads.assembly,
    workloads.short_records,
]


def training(work: Workload, **options) -> Callable[[], hmmc.TrainingResult]:
    """The whole of a public `train` call, set-up and M-steps included."""
    usual = {"iterations": ITERATIONS, "tolerance": 0, "threads": 1, "seed": 1}
    return partial(work.model.train, work.data, **usual | options)


def check_agreement(work: Workload) -> None:
    """hmmlearn has no end state and no ties, so hold hmmc to it on the model that it does have."""
    peer, plain = work.peer(), hmmc.from_hmmlearn(work.peer(), alphabet=work.model.alphabet)
    best = sum(path.log_probability for path in plain.decode(work.records))
    np.testing.assert_allclose(best, peer.decode(work.column, work.lengths)[0], rtol=1e-9)
    result = plain.train(work.records, iterations=1)
    peer.fit(work.column, work.lengths)
    np.testing.assert_allclose(
        result.history[0].log_likelihood, peer.monitor_.history[0], rtol=1e-9
    )
    trained = result.model.to_hmmlearn()
    np.testing.assert_allclose(trained.transmat_, peer.transmat_, atol=1e-9)
    np.testing.assert_allclose(trained.emissionprob_, peer.emissionprob_, atol=1e-9)


def compare_training(work: Workload) -> None:
    check_agreement(work)
    peer = work.peer(PEER_ITERATIONS)
    ours = [training(work, method=method) for method in METHODS]
    theirs, *times = best_times(lambda: copy.deepcopy(peer).fit(work.column, work.lengths), *ours)
    theirs /= PEER_ITERATIONS
    times = [time / len(train().history) for time, train in zip(times, ours, strict=True)]
    cells = (f"{work.per_letter(own)}, {speed_up(theirs / own)}" for own in times)
    row(work.name, work.per_letter(theirs), *cells)


def compare_decoding(work: Workload) -> None:
    theirs, own = best_times(
        partial(work.peer().decode, work.column, work.lengths),
        lambda: [path.states for path in work.model.decode(work.data, threads=1)],
    )
    cell = f"{work.per_letter(own)}, {speed_up(theirs / own)}"
    row(work.name, work.per_letter(theirs), cell)


def compare_options(work: Workload, with_block_of_one: bool) -> None:
    one, five = best_times(*(training(work, method="stochastic-em", paths=k) for k in (1, 5)))
    literal = ""
    if with_block_of_one:
        stepwise = training(work, iterations=1, schedule="stream", block=1)
        slow, usual = best_times(stepwise, training(work))
        literal = f"{slow / (usual / ITERATIONS):.0f}"
    row(work.name, f"{five / one:.1f}", literal)


def main() -> None:
    needs_genome = workloads.genome, workloads.assembly
    works = [make() for make in WORKLOADS if make not in needs_genome or workloads.GENOME.exists()]
    heading("One iteration, in ns per letter", "workload", "hmmlearn", *METHOD_NAMES)
    for work in works:
        compare_training(work)

    heading("Viterbi decoding, in ns per letter", "workload", "hmmlearn", "hmmc")
    for work in works[:5]:
        compare_decoding(work)

    columns = "5 paths", "Baum-Welch with `--block 1`"
    heading("Time relative to the default", "workload", *columns)
    for number, work in enumerate(works):
        compare_options(work, with_block_of_one=number < 3)
