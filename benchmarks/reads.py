"""Millions of short reads, as a sequencer writes them."""

import tempfile
from pathlib import Path

import numpy as np
from xopen import xopen

from measuring import OUTPUT, heading, row, run_hmmc

MILLION = 1_000_000
LENGTH = 150
_AT_ONCE = 50_000
_SHARE_OF_N = 0.001


def write_reads(path: Path, n_reads: int, width: int = LENGTH) -> Path:
    """The name chooses FASTA or FASTQ, and the compression."""
    rng, is_fastq = np.random.default_rng(0), ".fq" in path.suffixes

    def wrapped(rows: np.ndarray) -> list[bytes]:
        rows = np.insert(rows, [*range(width, LENGTH, width), LENGTH], ord("\n"), axis=1)
        return rows.view(f"S{rows.shape[1]}").ravel().tolist()

    def drawn(symbols: bytes) -> np.ndarray:
        choices = rng.integers(len(symbols), size=(_AT_ONCE, LENGTH), dtype=np.uint8)
        return np.frombuffer(symbols, np.uint8)[choices]

    with xopen(path, "wb") as file:
        for first in range(0, n_reads, _AT_ONCE):
            letters = drawn(b"ACGT")
            letters.flat[rng.integers(letters.size, size=int(_SHARE_OF_N * letters.size))] = b"N"[0]
            headers = [
                b"A00123:45:HXXXXDSXY:1:%d:%d:%d 1:N:0:ACGTACGT+TGCATGCA\n"
                % (1101 + first // _AT_ONCE, x, y)
                for x, y in rng.integers(1000, 32000, (_AT_ONCE, 2)).tolist()
            ]
            if is_fastq:
                parts = headers, wrapped(letters), wrapped(drawn(b"F" * 29 + b":,#"))
                file.write(b"".join(b"@%b%b+\n%b" % read for read in zip(*parts, strict=True)))
            else:
                parts = headers, wrapped(letters)
                file.write(b"".join(b">%b%b" % read for read in zip(*parts, strict=True)))
    return path


def main() -> None:
    heading(f"Reads of {LENGTH} letters, on two cores", "job", "file", "seconds", "peak MB")
    score, decode, train = ("score",), ("decode", "--format", "bed"), ("train", "--iterations", 1)
    files = [
        ("FASTA", "a.fa", MILLION, LENGTH, [score, decode]),
        ("FASTA, wrapped", "a.fa", MILLION, 60, [score]),
        ("FASTQ", "a.fq", MILLION, LENGTH, [score]),
        ("FASTQ, gzip", "a.fq.gz", MILLION, LENGTH, [score]),
        ("FASTA", "a.fa", 10 * MILLION, LENGTH, [train]),
        ("FASTQ, gzip", "a.fq.gz", 10 * MILLION, LENGTH, [train]),
    ]
    for kind, name, n_reads, width, jobs in files:
        with tempfile.TemporaryDirectory(dir=OUTPUT) as folder:
            reads = write_reads(Path(folder, name), n_reads, width)
            for command, *options in jobs:
                words = command, "cpg_island", reads, *options, "-o", Path(folder, "out")
                usage = min(run_hmmc(*words) for _ in range(3 if n_reads == MILLION else 2))
                job = f"`{command}`, {n_reads // MILLION} million"
                row(job, kind, f"{usage.seconds:.1f}", f"{usage.megabytes:.0f}")
