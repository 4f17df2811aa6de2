"""Pair-HMMs against Biopython's aligner, and one long pair in little memory."""

import math
from functools import partial

import numpy as np
from Bio.Align import PairwiseAligner, substitution_matrices

import hmmc
from measuring import OUTPUT, best_times, heading, row, run_hmmc, speed_up


def aligner_like(model: hmmc.Model) -> PairwiseAligner:
    """Its scores are the model's log-odds, for alignments that end in a match."""
    log = {move: math.log(p) for move, p in model.transitions.items()}
    scores = np.log(16 * model.emissions["match"]) + log["M", "M"]
    aligner = PairwiseAligner(
        mode="global", substitution_matrix=substitution_matrices.Array("ACGT", 2, scores)
    )
    aligner.open_gap_score = log["M", "X"] + log["X", "M"] - log["M", "M"]
    aligner.extend_gap_score = log["X", "X"]
    return aligner


def generated_pairs(model: hmmc.Model, count: int, length: int) -> list[tuple[str, str]]:
    ending = "GATTACAGGCTTACCAGTCA"
    records = model.generate(count, length=length - len(ending), seed=1)
    return [(x + ending, y + ending) for (x, y), _ in records]


def main() -> None:
    model = hmmc.compile("pairwise_dna")
    aligner, pairs = aligner_like(model), generated_pairs(model, 64, 2000)
    data, cells = model.encode(pairs), 64 * 2000**2
    ours = [path.log_probability - 4000 * math.log(0.25) for path in model.decode(data)]
    np.testing.assert_allclose(ours, [aligner.score(*pair) for pair in pairs], rtol=1e-9)

    heading(
        "64 pairs of 2,000 letters, one thread",
        "call",
        "Biopython, ns per cell",
        "hmmc",
        "speed-up",
    )
    for name, theirs, mine in [
        (
            "`decode` against `align`",
            lambda: [aligner.align(*pair)[0] for pair in pairs],
            lambda: [p.states for p in model.decode(data, threads=1)],
        ),
        (
            "`score` against `score`",
            lambda: [aligner.score(*pair) for pair in pairs],
            lambda: model.score(data, threads=1),
        ),
    ]:
        peer, own = best_times(theirs, mine)
        row(name, f"{peer / cells * 1e9:.2f}", f"{own / cells * 1e9:.2f}", speed_up(peer / own))
    for method in ("baum-welch", "viterbi", "stochastic-em"):
        [own] = best_times(partial(model.counts, data, method=method, threads=1))
        row(f"one E-step of {method}", "", f"{own / cells * 1e9:.2f}", "")

    [(x, y)] = generated_pairs(model, 1, 50_000)
    (fasta := OUTPUT / "long_pair.fa").write_text(f">x\n{x}\n>y\n{y}\n")
    heading("One pair of 50,000 letters each", "command", "seconds", "peak MB")
    for command in ("decode", "train --iterations 1", "decode --band 100"):
        usage = run_hmmc(*command.split(), "pairwise_dna", fasta, "-o", OUTPUT / "long_pair.out")
        row(f"`{command}`", f"{usage.seconds:.1f}", f"{usage.megabytes:.0f}")
