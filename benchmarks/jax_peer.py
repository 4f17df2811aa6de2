"""dynamax's E-step, jitted and in its own single precision, with the compile time left out."""

import os
from collections.abc import Callable

import numpy as np

import workloads
from measuring import best_times, heading, row, speed_up
from training import ITERATIONS, training
from workloads import Workload


def e_step(work: Workload) -> Callable[[], object]:
    import jax
    from dynamax.hidden_markov_model.inference import hmm_two_filter_smoother

    peer = work.peer()
    with np.errstate(divide="ignore"):
        arrays = [
            jax.numpy.asarray(a)
            for a in (peer.startprob_, peer.transmat_, np.log(peer.emissionprob_).clip(-80))
        ]

    def one_record(start, transitions, log_emissions, letters):
        posterior = hmm_two_filter_smoother(start, transitions, log_emissions.T[letters])
        emitted = posterior.smoothed_probs.T @ jax.nn.one_hot(letters, log_emissions.shape[1])
        return posterior.marginal_loglik, posterior.trans_probs, emitted

    step = jax.jit(jax.vmap(one_record, (None, None, None, 0)))
    batch = jax.numpy.asarray(np.stack(work.records).astype(np.int32))
    scores = step(*arrays, batch)[0]
    np.testing.assert_allclose(
        np.sum(scores, dtype=np.float32), peer.score(work.column, work.lengths), rtol=1e-3
    )
    return lambda: jax.block_until_ready(step(*arrays, batch))


def main() -> None:
    os.environ.update(JAX_PLATFORMS="cpu", XLA_FLAGS="--xla_cpu_multi_thread_eigen=false")
    heading("Against dynamax", "workload", "dynamax, ns per letter", "hmmc's speed-up")
    for make in (
        workloads.casino,
        workloads.extended_casino,
        workloads.cpg,
        workloads.dense,
        workloads.sparse,
    ):
        work = make()
        theirs, own = best_times(e_step(work), training(work))
        row(work.name, work.per_letter(theirs), speed_up(theirs / own * ITERATIONS))
