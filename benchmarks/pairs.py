"""Pair-HMMs against parasail and Biopython; long pairs, and triples."""

import math
from functools import partial

import numpy as np
import parasail
from Bio.Align import PairwiseAligner, substitution_matrices

import hmmc
from measuring import OUTPUT, best_times, heading, row, run_hmmc

ENDING = "GATTACAGGCTTACCAGTCA"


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


def mutated(text: str, random: np.random.Generator) -> str:
    """10% of the letters change: 8% are replaced, 1% lost, and 1% followed by a new one."""
    codes = np.frombuffer(text.encode().translate(bytes.maketrans(b"ACGT", b"\0\1\2\3")), np.uint8)
    fate = random.choice(4, len(codes), p=[0.9, 0.08, 0.01, 0.01])
    copies = np.array([1, 1, 0, 2])[fate]
    changes = (fate == 1).repeat(copies)
    changes[copies.cumsum()[fate == 3] - 1] = True
    codes = (codes.repeat(copies) + changes * random.integers(1, 4, len(changes))) % 4
    return np.frombuffer(b"ACGT", np.uint8)[codes].tobytes().decode()


def relatives(count: int, length: int, sequences: int = 2) -> list[tuple[str, ...]]:
    random, found = np.random.default_rng(1), []
    for _ in range(count):
        x = "".join(random.choice(list("ACGT"), length - len(ENDING)))
        others = [mutated(x, random) for _ in range(sequences - 1)]
        found.append(tuple(text + ENDING for text in (x, *others)))
    return found


def parasail_scheme(aligner: PairwiseAligner, scale: float) -> tuple[int, int, parasail.Matrix]:
    """The same scores, rounded to whole multiples of 1 / scale."""
    matrix = parasail.matrix_create("ACGT", 1, -1).copy()
    for (a, b), score in np.ndenumerate(np.asarray(aligner.substitution_matrix)):
        matrix[a, b] = round(scale * score)
    return round(-scale * aligner.open_gap_score), round(-scale * aligner.extend_gap_score), matrix


def check_scores(model: hmmc.Model, pairs: list[tuple[str, ...]]) -> None:
    """parasail lets one kind of gap follow the other, which these pairs never gain by."""
    aligner, scale = aligner_like(model), 10_000
    lengths = np.array([len(x) + len(y) for x, y in pairs])
    ours = [path.log_probability for path in model.decode(pairs)] - lengths * math.log(0.25)
    np.testing.assert_allclose(ours, [aligner.score(*pair) for pair in pairs], rtol=1e-9)
    scheme = parasail_scheme(aligner, scale)
    theirs = np.array([parasail.nw_trace_scan_32(*pair, *scheme).score for pair in pairs])
    assert (abs(ours - theirs / scale) <= lengths * 0.5 / scale).all()


def cigars(routine, pairs: list[tuple[str, ...]], scheme: tuple) -> list[bytes]:
    return [routine(*pair, *scheme).cigar.decode for pair in pairs]


def against_peers(model: hmmc.Model, count: int, length: int) -> None:
    aligner, pairs = aligner_like(model), relatives(count, length)
    check_scores(model, pairs)
    data, cells = model.encode(pairs), sum(len(x) * len(y) for x, y in pairs)
    with_n = model.encode([("N" + x[1:], y) for x, y in pairs])
    wide, narrow = parasail_scheme(aligner, 10_000), parasail_scheme(aligner, 2)
    calls = {
        "parasail, 32 bits": partial(cigars, parasail.nw_trace_scan_32, pairs, wide),
        "parasail, 16 bits": partial(cigars, parasail.nw_trace_scan_16, pairs, narrow),
        "Biopython's `align`": lambda: [aligner.align(*pair)[0] for pair in pairs],
        "`decode`": lambda: [path.states for path in model.decode(data, threads=1)],
        "`decode`, an N in each pair": lambda: [p.states for p in model.decode(with_n, threads=1)],
        "`score`": partial(model.score, data, threads=1),
        "Baum-Welch": partial(model.counts, data, threads=1),
        "Viterbi training": partial(model.counts, data, method="viterbi", threads=1),
        "stochastic EM": partial(model.counts, data, method="stochastic-em", threads=1),
    }
    heading(f"{count:,} pairs of {length:,} letters", "call", "ns per cell", "time, to parasail's")
    times = best_times(*calls.values(), rounds=4)
    for name, seconds in zip(calls, times, strict=True):
        row(name, f"{seconds / cells * 1e9:.2f}", f"{seconds / times[0]:.2f}")


def on_two_threads(model: hmmc.Model) -> None:
    heading("One pair", "letters", "call", "seconds on one thread", "speed-up on two")
    for length in (20_000, 50_000):
        data = model.encode(relatives(1, length))
        for call in (model.score, model.decode, model.counts):
            one, two = best_times(*(partial(call, data, threads=n) for n in (1, 2)), rounds=3)
            row(f"{length:,}", f"`{call.__name__}`", f"{one:.2f}", f"{one / two:.2f}")


def commands() -> None:
    heading("Commands, on one thread", "sequences", "command", "seconds", "peak MB")
    for name, sequences, length, command in [
        ("pairwise_dna", 2, 50_000, "decode"),
        ("pairwise_dna", 2, 50_000, "train --iterations 1"),
        ("pairwise_dna", 2, 50_000, "decode --band 100"),
        ("three_way_dna", 3, 300, "decode"),
        ("three_way_dna", 3, 300, "train --iterations 1"),
        ("three_way_dna", 3, 5000, "decode --band 30"),
    ]:
        fasta, options = OUTPUT / "long.fa", ("--threads", 1, "-o", OUTPUT / "long.out")
        for size in (50, length):  # the first run builds the C
            [texts] = relatives(1, size, sequences)
            fasta.write_text("".join(f">s{i}\n{text}\n" for i, text in enumerate(texts)))
            usage = run_hmmc(*command.split(), name, fasta, *options)
        figures = f"{usage.seconds:.1f}", f"{usage.megabytes:.0f}"
        row(f"{sequences} of {length:,}", f"`{command}`", *figures)


def main() -> None:
    model = hmmc.compile("pairwise_dna")
    against_peers(model, 64, 2000)
    against_peers(model, 4000, 150)
    on_two_threads(model)
    commands()
