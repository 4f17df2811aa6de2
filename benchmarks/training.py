"""Training and decoding against hmmlearn, on one thread and on encoded data."""

import functools
from collections.abc import Iterator

import numpy as np

import hmmc
import workloads
from measuring import best_time, heading, missed, ratio, row
from workloads import Workload

METHODS = ["baum-welch", "viterbi", "stochastic-em"]
ITERATIONS = 10
TARGETS = {
    workloads.casino: 50,
    workloads.extended_casino: 60,
    workloads.cpg: 120,
    workloads.dense: 30,
    workloads.sparse: 400,
    workloads.genome: 100,
    workloads.short_records: 50,
}
DECODING_TARGET = 10


def iteration_time(
    work: Workload, iterations: int = ITERATIONS, threads: int = 1, **options
) -> float:
    """The whole of a public `train` call, set-up and M-steps included, per iteration."""
    train = functools.partial(
        work.model.train,
        work.data,
        iterations=iterations,
        tolerance=0,
        threads=threads,
        seed=1,
        **options,
    )
    return best_time(train) / iterations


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


def peer_time(work: Workload) -> float:
    peers: Iterator = iter([work.peer(iterations=2) for _ in range(2)])
    return best_time(lambda: next(peers).fit(work.column, work.lengths), 2) / 2


def main() -> None:
    works = {
        make(): target
        for make, target in TARGETS.items()
        if make is not workloads.genome or workloads.GENOME.exists()
    }
    heading(
        "One iteration, in ns per letter",
        "workload",
        "hmmlearn",
        "Baum-Welch",
        "Viterbi training",
        "stochastic EM",
        "target",
    )
    for work, target in works.items():
        check_agreement(work)
        peer, times = peer_time(work), [iteration_time(work, method=method) for method in METHODS]
        row(
            work.name,
            work.per_letter(peer),
            *(f"{work.per_letter(own)}, {ratio(peer / own, target)}" for own in times),
            f"{target}x",
        )

    heading("Viterbi decoding, in ns per letter", "workload", "hmmlearn", "hmmc", "target")
    for work in list(works)[:5]:
        peer = best_time(functools.partial(work.peer().decode, work.column, work.lengths), 2)
        own = best_time(
            lambda work=work: [path.states for path in work.model.decode(work.data, threads=1)]
        )
        row(
            work.name,
            work.per_letter(peer),
            f"{work.per_letter(own)}, {ratio(peer / own, DECODING_TARGET)}",
            f"{DECODING_TARGET}x",
        )

    heading(
        "Time relative to the default",
        "workload",
        "K = 5 (target: at most 3)",
        "Baum-Welch with `--block 1`",
    )
    for work in works:
        one, five = (iteration_time(work, method="stochastic-em", paths=k) for k in (1, 5))
        literal = ""
        if work in list(works)[:3]:
            literal = (
                f"{iteration_time(work, 1, schedule='stream', block=1) / iteration_time(work):.0f}"
            )
        row(work.name, f"{five / one:.1f}{missed(five <= 3 * one)}", literal)
