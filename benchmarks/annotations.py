"""A million intervals, nested ones, and a whole genome's genes as labels."""

import warnings
from pathlib import Path

import numpy as np

import hmmc
from measuring import OUTPUT, heading, row, run_hmmc
from workloads import GENOME, genome_text, long_fasta

MILLION = 1_000_000


def write_intervals(name: str, starts: np.ndarray, ends: np.ndarray, is_gff: bool = False) -> Path:
    pattern = (
        "long\t.\t{3}\t{4}\t{2}\t.\t+\t.\tID=f{0};Name=f{0}\n"
        if is_gff
        else "long\t{1}\t{2}\t{3}\n"
    )
    with (path := OUTPUT / name).open("w") as file:
        file.writelines(
            pattern.format(
                i, start, end, "sea" if i % 2 and start % 20 == 0 else "island", start + 1
            )
            for i, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True))
        )
    return path


def time_intervals() -> None:
    fasta, starts, few = long_fasta(20 * MILLION), 20 * np.arange(MILLION), np.arange(16_000)
    bed, gff = (
        write_intervals(name, starts, starts + 10, ".gff" in name) for name in ("a.bed", "a.gff3")
    )
    shifted = write_intervals("b.bed", starts, starts + 12)
    score = "score", "cpg_island", fasta
    jobs = {
        "`score`, 20 Mb without labels": score,
        "with 1 million label intervals": (*score, "--labels", bed),
        "the same as GFF3, each with a name": (*score, "--labels", gff),
        "with 16,000 that are apart": (
            *score,
            "--labels",
            write_intervals("c.bed", 999 * few + 1, 999 * few + 9),
        ),
        "with 16,000 that are nested": (
            *score,
            "--labels",
            write_intervals("d.bed", 2 * few + 1, 10**5 - few),
        ),
        "`evaluate`, 1 million intervals on each side": ("evaluate", bed, shifted),
        "the same with `--level features`": ("evaluate", bed, shifted, "--level", "features"),
    }
    run_hmmc(*score, "-o", OUTPUT / "out.tsv")  # fills the cache
    heading("Many intervals, on two cores", "job", "seconds", "peak MB")
    for name, words in jobs.items():
        usage = min(run_hmmc(*words, "-o", OUTPUT / "out.tsv") for _ in range(3))
        row(name, f"{usage.seconds:.1f}", f"{usage.megabytes:.0f}")


def label_a_genome() -> None:
    """Prodigal's genes stand in for a public annotation. They overlap and abut as much."""
    import pyrodigal

    finder, text, model = pyrodigal.GeneFinder(), genome_text(), hmmc.compile("bacterial_genes")
    finder.train(text)
    data, genes = model.encode(GENOME), finder.find_genes(text)
    with (gff := OUTPUT / "prodigal.gff3").open("w") as file:
        genes.write_gff(file, data.names[0])
    spans = {(gene.begin - 1, gene.end) for gene in genes}
    heading(
        f"The {len(spans):,} genes that pyrodigal finds in E. coli 536, as labels",
        *("`--known`", "left out", "decoded with both ends", "`decode`, s"),
    )
    for known in ("letters", "ends", "all"):
        options = {"labels": gff, "map": {"CDS": "gene"}, "drop_conflicts": True, "known": known}
        with warnings.catch_warnings(record=True, action="always") as said:
            found = {segment[:2] for segment in model.decode(data, **options)[0].segments()}
        flags = "--labels", gff, "--map", "CDS=gene", "--drop-conflicts", "--known", known
        usage = run_hmmc("decode", "bacterial_genes", GENOME, *flags, "-o", OUTPUT / "out.bed")
        row(
            known,
            str(said[-1].message).split()[2],
            f"{len(spans & found):,}",
            f"{usage.seconds:.1f}",
        )


def main() -> None:
    time_intervals()
    if GENOME.exists():
        label_a_genome()
