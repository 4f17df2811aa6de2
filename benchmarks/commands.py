"""Whole commands: compiling from cold, starting, and reading."""

import tempfile
from pathlib import Path

import numpy as np

import hmmc
import workloads
from measuring import OUTPUT, best_times, heading, row, run_hmmc


def cold_compile(name: str, model: str | Path) -> None:
    with tempfile.TemporaryDirectory(dir=OUTPUT) as folder:
        seconds = run_hmmc("compile", model, "-o", folder, cache=Path(folder, "cache")).seconds
    row(f"`hmmc compile` from cold: {name}", f"{seconds:.1f} s")


def main() -> None:
    heading("Whole commands", "measure", "result")
    cold_compile("casino", "casino")
    for name, edges in (
        ("dense, 500 states", np.ones((500, 500))),
        ("sparse, 6,000 states", workloads.ring(6000)),
    ):
        workloads.random_model(edges, "ACGT").save(OUTPUT / "big.xml")
        cold_compile(name, OUTPUT / "big.xml")

    (rolls := OUTPUT / "rolls.txt").write_text("1266666345\n")
    seconds = min(run_hmmc("score", "casino", rolls).seconds for _ in range(6))
    row("`hmmc score` with a cached model", f"{seconds:.2f} s")

    model, fasta = hmmc.compile("cpg_island"), workloads.long_fasta(25_000_000)
    rate = fasta.stat().st_size / best_times(lambda: model.encode(fasta))[0] / 1e6
    row("reading and encoding plain FASTA", f"{rate:,.0f} MB/s")
