"""The self-trained gene finder on several genomes, against the genes that pyrodigal predicts."""

import gzip
import io
import lzma
import tarfile
from pathlib import Path
from typing import NamedTuple

import pyrodigal
from Bio import SeqIO
from Bio.Seq import reverse_complement

from measuring import OUTPUT, Usage, heading, row, run_hmmc
from workloads import GENOME

UNPACKED, MODEL = OUTPUT / "debian", OUTPUT / "genes.xml"
DOCS = UNPACKED / "usr" / "share" / "doc"

Gene = tuple[str, str, int, int]  # record, strand, and the first and last letter, from 1


class Genome(NamedTuple):
    name: str
    file: Path
    package: str | None = None  # of Debian
    member: str | None = None  # of an archive

    def records(self) -> dict[str, str]:
        if self.member:
            with tarfile.open(self.file) as archive:
                text = archive.extractfile(self.member).read()
        else:
            text = (lzma if self.file.suffix == ".xz" else gzip).decompress(self.file.read_bytes())
        parsed = SeqIO.parse(
            io.StringIO(text.decode()), "genbank" if text[:5] == b"LOCUS" else "fasta"
        )
        return {record.id: str(record.seq).upper() for record in parsed}

    def how_to_get(self) -> str:
        if not self.package:
            return f"save it as {self.file}"
        return f"apt-get download {self.package} && dpkg -x {self.package}_*.deb {UNPACKED}"


RAGOUT, KMER = DOCS / "ragout" / "examples", DOCS / "kmer-examples" / "test_data.tar.gz"
GENOMES = [
    Genome("*S. aureus* N315", RAGOUT / "S.Aureus/references/N315.fasta.gz", "ragout-examples"),
    Genome("*H. pylori* G27", RAGOUT / "H.Pylori/references/G27.fasta.gz", "ragout-examples"),
    Genome("*S. suis* SC84", DOCS / "abacas-examples/SS_SC84.dna.gz", "abacas-examples"),
    Genome("*V. cholerae* O395", RAGOUT / "V.Cholerae/references/O395.fasta.gz", "ragout-examples"),
    Genome("*E. coli* 536", GENOME),
    Genome(
        "*K. pneumoniae* NTUH-K2044",
        DOCS / "kleborate/examples/data/NTUH-K2044.fna.xz",
        "kleborate-examples",
    ),
    Genome("*M. leprae* TN", KMER, "kmer-examples", "GCF_000195855.1_ASM19585v1_genomic.fna"),
    Genome(
        "*M. tuberculosis* H37Rv", KMER, "kmer-examples", "GCF_000195955.2_ASM19595v2_genomic.fna"
    ),
    # No choice in the model may rest on this one.
    Genome(
        "*L. kirschneri* H1, held out",
        DOCS / "any2fasta/examples/test.gbk.gz",
        "any2fasta-examples",
    ),
]
CONTIG = 2000


def reference_genes(records: dict[str, str]) -> set[Gene]:
    finder = pyrodigal.GeneFinder()
    finder.train(*records.values())
    return {
        (name, "+" if gene.strand > 0 else "-", gene.begin, gene.end)
        for name, text in records.items()
        for gene in finder.find_genes(text)
    }


def written_genes(gff3: Path) -> set[Gene]:
    features = (line.split("\t") for line in gff3.read_text().splitlines() if line[0] != "#")
    return {(f[0], f[6], int(f[3]), int(f[4])) for f in features if f[2] == "CDS"}


def stops(genes: set[Gene]) -> set[tuple[str, str, int]]:
    return {(name, strand, last if strand == "+" else first) for name, strand, first, last in genes}


def saved(records: dict[str, str]) -> Path:
    file = OUTPUT / "genome.fa"
    file.write_text("".join(f">{name}\n{text}\n" for name, text in records.items()))
    return file


def decode(records: dict[str, str]) -> tuple[set[Gene], Usage]:
    options = "--format", "gff3", "--map", "CDS=gene", "--threads", 1, "-o", OUTPUT / "genes.gff3"
    usage = run_hmmc("decode", MODEL, saved(records), *options)
    return written_genes(OUTPUT / "genes.gff3"), usage


def mirrored_share(records: dict[str, str]) -> float:
    """On short contigs, so that many genes run off an end."""
    contigs = {
        f"{name}_{at}": text[at : at + CONTIG]
        for name, text in records.items()
        for at in range(0, len(text) - CONTIG + 1, CONTIG)
    }
    own, _ = decode(contigs)
    other, _ = decode({name: reverse_complement(text) for name, text in contigs.items()})
    mirrored = {
        (name, "+-"[strand == "+"], CONTIG + 1 - last, CONTIG + 1 - first)
        for name, strand, first, last in other
    }
    return len(own & mirrored) / len(own | mirrored)


def measure(name: str, records: dict[str, str]) -> None:
    training = run_hmmc("train", "bacterial_genes", saved(records), "--threads", 1, "-o", MODEL)
    reference, (predicted, decoding) = reference_genes(records), decode(records)
    letters, shared = "".join(records.values()), len(stops(reference) & stops(predicted))
    row(
        name,
        f"{len(letters) / 1e6:.1f}",
        f"{(letters.count('C') + letters.count('G')) / len(letters):.0%}",
        f"{len(reference):,}",
        f"{shared / len(reference):.1%}",
        f"{shared / len(predicted):.1%}",
        f"{len(reference & predicted) / len(reference):.1%}",
        f"{mirrored_share(records):.1%}",
        f"{training.seconds + decoding.seconds:.1f}",
        f"{max(training.megabytes, decoding.megabytes):.0f}",
    )


def main() -> None:
    run_hmmc("generate", "bacterial_genes", "--length", 1000, "-o", OUTPUT / "genome.fa")  # builds
    heading(
        "Genes of bacteria",
        *("genome", "Mb", "GC", "pyrodigal's genes", "found", "correct", "both ends", "mirrored"),
        *("seconds", "peak MB"),
    )
    for genome in GENOMES:
        if genome.file.exists():
            measure(genome.name, genome.records())
    for genome in GENOMES:
        if not genome.file.exists():
            print(f"\n{genome.name} is left out: {genome.how_to_get()}")
