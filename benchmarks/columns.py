"""Models of numbers: against hmmlearn and ChromHMM, and their memory on a long table."""

import copy
import itertools
import time
from functools import partial

import numpy as np
from hmmlearn.hmm import GaussianHMM, PoissonHMM

import hmmc
from measuring import OUTPUT, best_times, heading, row, run_hmmc, speed_up
from training import ITERATIONS
from workloads import REFERENCE_DATA

ROWS = 1_000_000
CHROMHMM_SAMPLE = sorted((REFERENCE_DATA / "data" / "chromhmm" / "data").glob("*_binary*"))
CHROMHMM_SECONDS = {10: 0.6, 18: 1.4}  # of a batch iteration on one thread of this kind of machine


def peer_of(kind: str, n_states: int, width: int) -> GaussianHMM | PoissonHMM:
    random = np.random.default_rng(1)
    usual = {"n_iter": 1, "init_params": "", "implementation": "scaling"}
    if kind == "poisson":
        peer = PoissonHMM(n_states, **usual)
        peer.lambdas_ = random.uniform(1, 40, (n_states, width))
    else:
        peer = GaussianHMM(n_states, kind, covars_prior=0, **usual)
        peer.means_ = random.normal(0, 2, (n_states, width))
        variances = random.uniform(0.5, 2, (n_states, width))
        peer.covars_ = variances if kind == "diag" else variances[..., None] * np.eye(width) + 0.3
    peer.n_features, peer.startprob_ = width, np.full(n_states, 1 / n_states)
    peer.transmat_ = 0.97 * np.eye(n_states) + 0.03 / n_states
    return peer


def iterations(model: hmmc.Model, data: hmmc.Dataset) -> partial:
    return partial(model.train, data, iterations=ITERATIONS, tolerance=0, threads=1)


def compare(name: str, peer: GaussianHMM | PoissonHMM) -> None:
    model = hmmc.from_hmmlearn(peer)
    rows = model.generate(length=ROWS, seed=1)[0].sequence
    theirs = rows.astype(np.int64) if isinstance(peer, PoissonHMM) else rows
    fitted, trained = copy.deepcopy(peer).fit(theirs), model.train(rows, iterations=1).model
    np.testing.assert_allclose(trained.score(rows)[0], fitted.score(theirs), rtol=1e-9)

    for records, parts in (("one", [rows]), ("1,000", np.split(rows, 1000))):
        lengths = list(map(len, parts))
        other, own = best_times(
            lambda lengths=lengths: copy.deepcopy(peer).fit(theirs, lengths),
            iterations(model, model.encode(parts)),
            rounds=3,
        )
        own /= ITERATIONS
        row(
            name,
            records,
            f"{other / ROWS * 1e9:,.0f}",
            f"{own / ROWS * 1e9:.1f}",
            speed_up(other / own),
        )


def compare_with_chromhmm() -> None:
    heading("ChromHMM's sample, in seconds an iteration", "states", "ChromHMM", "hmmc", "speed-up")
    for n_states, theirs in CHROMHMM_SECONDS.items():
        model = hmmc.new(CHROMHMM_SAMPLE, states=n_states, seed=1)
        own = best_times(iterations(model, model.encode(CHROMHMM_SAMPLE)))[0] / ITERATIONS
        row(n_states, theirs, f"{own:.3f}", speed_up(theirs / own))


def compare_priors() -> None:
    model = hmmc.compile("casino")
    data = model.encode(model.generate(length=ROWS, seed=1)[0].sequence)
    fair = np.random.default_rng(1).uniform(0.1, 0.9, ROWS).round(6)
    with (path := OUTPUT / "priors.bed").open("w") as file:
        file.writelines(
            f"seq1\t{at}\t{at + 1}\t{label}\t{p:.6f}\n"
            for at, own in enumerate(fair.tolist())
            for label, p in (("fair", own), ("loaded", 1 - own))
        )
    forms = {"none": None, "arrays": {"fair": fair, "loaded": 1 - fair}, "a BED file": path}
    scores = [model.score(data, priors=priors) for priors in forms.values()]
    np.testing.assert_allclose(scores[1], scores[2], rtol=1e-12)

    heading(
        "Priors that differ at every letter, in ns per letter", "priors", "to read", "an iteration"
    )
    for name, priors in forms.items():
        reading, each = np.inf, np.inf
        for _ in range(5):
            began = time.perf_counter()
            steps = [step.seconds for step in iterations(model, data)(priors=priors).history]
            reading = min(reading, time.perf_counter() - began - sum(steps))
            each = min(each, float(np.mean(steps)))
        row(name, f"{reading / ROWS * 1e9:.0f}", f"{each / ROWS * 1e9:.1f}")


def measure_memory() -> None:
    model = hmmc.from_hmmlearn(peer_of("diag", 3, 4))
    model.save(xml := OUTPUT / "table.xml")
    values = model.generate(length=ROWS // 10, seed=1)[0].sequence.tolist()
    cells = ["\t".join(f"{value:.4f}" for value in own) for own in values]
    usages = []
    for millions in (1, 3, 30):  # the first fills the cache
        with (table := OUTPUT / "table.tsv").open("w") as file:
            file.write("chrom\tposition\t0\t1\t2\t3\n")
            numbered = zip(range(1, millions * 10**6 + 1), itertools.cycle(cells))
            file.writelines(f"chr1\t{at}\t{text}\n" for at, text in numbered)
        rest = xml, table, "--memory", "32M", "-o", OUTPUT / "table.out"
        usages.append(
            [run_hmmc(*command.split(), *rest) for command in ("train --iterations 1", "decode")]
        )
    table.unlink()
    heading("A table of 4 columns with `--memory 32M`", "command", "3 million rows", "30 million")
    for name, *measured in zip(("train", "decode"), *usages[1:], strict=True):
        row(name, *(f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB" for usage in measured))


def main() -> None:
    heading(
        "A Baum-Welch iteration, in ns per row", "model", "records", "hmmlearn", "hmmc", "speed-up"
    )
    compare("normal, 3 states, 1 column", peer_of("diag", 3, 1))
    compare("normal, 8 states, 4 independent columns", peer_of("diag", 8, 4))
    compare("normal, 8 states, 4 joint columns", peer_of("full", 8, 4))
    compare("Poisson, 3 states, 1 column", peer_of("poisson", 3, 1))
    compare("Poisson, 8 states, 4 columns", peer_of("poisson", 8, 4))
    if CHROMHMM_SAMPLE:
        compare_with_chromhmm()
    compare_priors()
    measure_memory()
