"""The self-trained gene finder on E. coli 536, against the genes that pyrodigal predicts."""

import pyrodigal

from measuring import OUTPUT, heading, row, run_hmmc
from workloads import GENOME, genome_text


def reference_stops() -> set[tuple[str, int]]:
    genome, finder = genome_text(), pyrodigal.GeneFinder()
    finder.train(genome)
    return {
        ("+", gene.end) if gene.strand > 0 else ("-", gene.begin)
        for gene in finder.find_genes(genome)
    }


def predicted_stops(gff3: str) -> set[tuple[str, int]]:
    features = (line.split("\t") for line in gff3.splitlines() if not line.startswith("#"))
    return {
        (f[6], int(f[4] if f[6] == "+" else f[3])) for f in features if f[2].startswith("gene_")
    }


def main() -> None:
    model, genes = OUTPUT / "genes.xml", OUTPUT / "genes.gff3"
    training = run_hmmc("train", "bacterial_genes", GENOME, "-o", model)
    decoding = run_hmmc("decode", model, GENOME, "--format", "gff3", "-o", genes)
    reference, predicted = reference_stops(), predicted_stops(genes.read_text())
    found, correct = (len(reference & predicted) / len(side) for side in (reference, predicted))
    seconds, peak = training.seconds + decoding.seconds, max(training.megabytes, decoding.megabytes)

    heading("Genes of E. coli 536, by strand and stop position", "measure", "result")
    row(f"found, of pyrodigal's {len(reference):,}", f"{found:.1%}")
    row(f"correct, of hmmc's {len(predicted):,}", f"{correct:.1%}")
    row("training and decoding", f"{seconds:.1f} s")
    row("peak memory", f"{peak:.0f} MB")
