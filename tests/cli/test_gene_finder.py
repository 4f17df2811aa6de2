"""The bundled gene finder on genes that touch, on both strands, and on what it generates."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import reverse_complement

import hmmc

BODY = "AAAGAAATTGATAAATATAATGGA" * 12  # no stop codon in its frame
BETWEEN = "CTAGCTAGCTAG" * 3  # stop codons in all six frames
OTHER = {"gene_forward": "gene_reverse", "gene_reverse": "gene_forward"}


def genes_of(path):
    return {segment for segment in map(tuple, path.segments()) if segment[2] in OTHER}


def mirrored(genes, length):
    return {(length - end, length - start, OTHER[label]) for start, end, label in genes}


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "shared", "label"),
    [
        (f"ATG{BODY}TAA", f"ATG{BODY}TAA", 0, "gene_forward"),
        (f"ATG{BODY}TAA", f"ATG{BODY}TAA", 1, "gene_forward"),
        (f"ATG{BODY}AAATGA", f"ATGAAA{BODY}TAA", 4, "gene_forward"),
        (f"ATG{BODY}TAA", reverse_complement(f"ATG{BODY}TAA"), 0, "gene_reverse"),
        (f"ATG{BODY}ATTTAA", reverse_complement(f"ATG{BODY}ATTTAA"), 4, "gene_reverse"),
    ],
    ids=["abut", "TAATG", "ATGA", "face", "TTAA"],
)
def test_genes_that_touch_stay_apart(cli, first, second, shared, label, is_turned):
    record, middle = BETWEEN + first + second[shared:] + BETWEEN, len(BETWEEN + first)
    expected = {(36, middle, "gene_forward"), (middle - shared, len(record) - 36, label)}
    if is_turned:
        record, expected = reverse_complement(record), mirrored(expected, len(record))
    Path("two.fa").write_text(f">two\n{record}\n")

    [path] = hmmc.compile("bacterial_genes").decode(record)
    bed = cli("decode bacterial_genes two.fa").out.splitlines()
    gff3 = cli("decode bacterial_genes two.fa --format gff3 --map CDS=gene").out

    assert genes_of(path) == expected
    assert bed == ["two\t{}\t{}\t{}".format(*segment) for segment in path.segments()]
    assert [line.split("\t")[3:8] for line in gff3.splitlines() if "\tCDS\t" in line] == [
        [str(start + 1), str(end), ".", "-+"[own == "gene_forward"], "0"]
        for start, end, own in sorted(expected)
    ]
    assert "partial" not in gff3


def test_the_other_strand_of_a_contig_gives_mirrored_genes():
    model = hmmc.compile("bacterial_genes")
    genome = model.generate(length=100_000, seed=1)[0].sequence
    model = model.train(genome, iterations=3).model  # which must not favour a strand
    contigs = [genome[at : at + 1000] for at in range(0, len(genome), 1000)]
    turned = list(map(reverse_complement, contigs))

    found = list(map(genes_of, model.decode(contigs)))

    assert found == [mirrored(genes_of(path), 1000) for path in model.decode(turned)]
    for label in OTHER:
        spans = np.array([gene[:2] for genes in found for gene in genes if gene[2] == label])
        assert (spans[:, 0] == 0).sum() > 15 and (spans[:, 1] == 1000).sum() > 15


def test_generated_genes_are_reading_frames_and_serve_as_labels(cli):
    cli("generate bacterial_genes --length 200000 --seed 1 --truth truth.bed -o genome.fa")
    cli("train bacterial_genes genome.fa --labels truth.bed --known all --iterations 1 -o m.xml")

    genome = "".join(Path("genome.fa").read_text().splitlines()[1:])
    lines = list(map(str.split, Path("truth.bed").read_text().splitlines()))[1:-1]
    genes = [(int(start), int(end), label) for _, start, end, label in lines if label in OTHER]
    for start, end, label in genes:
        text = genome[start:end]
        text = text if label == "gene_forward" else reverse_complement(text)
        codons = [text[at : at + 3] for at in range(0, len(text), 3)]
        assert codons[0] in ("ATG", "GTG", "TTG")
        assert [c in ("TAA", "TAG", "TGA") for c in codons] == [False] * len(codons[1:]) + [True]
    assert {1, 4} < {a[1] - b[0] for a, b in pairwise(genes)}


@pytest.mark.filterwarnings("ignore:training never visited")
def test_the_parameters_of_the_first_release_can_be_fixed():
    model = hmmc.compile("bacterial_genes")

    trained = model.train(f"{BETWEEN}ATG{BODY}TAA", iterations=1, fix=["gene", "advance"]).model

    for name in ("gene", "advance"):
        assert trained.parameters[name] == model.parameters[name]
