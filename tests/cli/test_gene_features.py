"""With --map, GFF3 holds genes whose proteins other programs can translate."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO
from Bio.Seq import Seq, reverse_complement

import hmmc
from hmmc_runtime.engine.kept_routes import Origin, StateRoute
from hmmc_runtime.toolkit import PathWriter
from hmmc_runtime.toolkit.parts import parts_of

GENE = "ATG" + "GCTAAAGAACTGCGT" * 8 + "TAA"
PROTEIN = "M" + "AKELR" * 8
BETWEEN = "CTAGCTAGCTAG"
DECODE = "decode bacterial_genes genes.fa --format gff3 --map CDS=gene -o genes.gff3"


@pytest.fixture
def proteins(cli):
    """Genes on each strand, whole or cut by an end or a gap. Labels say where they lie."""
    fasta, bed, expected = [], [], {}
    for cut in (0, 10, 11, 12):
        for after in ("", "N" * 10 + BETWEEN) if cut else (BETWEEN,):
            forward, reverse = GENE[: len(GENE) - cut], reverse_complement(GENE[cut:])
            for strand, gene in (("forward", forward), ("reverse", reverse)):
                name, end = f"r{len(fasta)}", len(BETWEEN) + len(gene)
                fasta.append(f">{name}\n{BETWEEN}{gene}{after}\n")
                bed.append(f"{name}\t0\t12\tintergenic\n{name}\t12\t{end}\tgene_{strand}\n")
                if after:
                    bed.append(f"{name}\t{end + len(after) - 12}\t{end + len(after)}\tintergenic\n")
                whole = (
                    PROTEIN[: len(gene) // 3] if strand == "forward" else PROTEIN[-(-cut // 3) :]
                )
                expected[name] = whole, cut > 0
    Path("genes.fa").write_text("".join(fasta))
    Path("known.bed").write_text("".join(bed))
    cli(f"{DECODE} --labels known.bed")
    return expected


def features(file="genes.gff3"):
    lines = [line.split("\t") for line in Path(file).read_text().splitlines() if line[0] != "#"]
    return [(*line[:8], dict(item.split("=") for item in line[8].split(";"))) for line in lines]


def test_each_cds_translates_to_its_protein(proteins):
    records, found, genes = SeqIO.to_dict(SeqIO.parse("genes.fa", "fasta")), {}, {}
    for name, _, kind, start, end, _, strand, phase, notes in features():
        if kind == "gene":
            genes[notes["ID"]] = name, start, end, strand
            continue
        assert (kind, genes[notes["Parent"]]) == ("CDS", (name, start, end, strand))
        letters = str(records[name].seq[int(start) - 1 : int(end)])
        letters = (letters if strand == "+" else reverse_complement(letters))[int(phase) :]
        protein = Seq(letters[: len(letters) // 3 * 3]).translate()
        found[name] = str(protein).removesuffix("*"), notes.get("end_range") == f"{end},."
    assert found == proteins
    assert len(genes) == len(proteins)


@pytest.mark.needs("gffread")
def test_gffread_finds_the_proteins(proteins):
    subprocess.run(["gffread", "-g", "genes.fa", "-y", "out.faa", "genes.gff3"], check=True)
    found = sorted(str(record.seq) for record in SeqIO.parse("out.faa", "fasta"))
    assert found == sorted(protein for protein, _ in proteins.values())


@pytest.mark.needs("gt")
def test_the_types_are_those_of_the_sequence_ontology(proteins, cli):
    options = "--labels known.bed --map intergenic_region=intergenic --paths 2 --seed 1"
    cli(f"{DECODE.replace('decode', 'sample')} {options}")
    assert {feature[2] for feature in features()} == {"gene", "CDS", "intergenic_region"}
    subprocess.run(["gt", "gff3validator", "-typecheck", "so", "genes.gff3"], check=True)


def test_a_model_that_may_begin_within_a_gene_gives_the_phase(folder):
    model = hmmc.compile("bacterial_genes")  # the path is given, so that no C need be built
    visited = "head_1_forward early_forward late_forward stop_forward intergenic strong intergenic"
    states = np.array([model.states.index(name) for name in visited.split()])
    (compiled, _, entries), data = parts_of(model), model.encode("TGCTGCTTAAC")
    routes = StateRoute(Origin(compiled, entries, data, None, 0), None, states).as_batch()
    with Path("genes.gff3").open("w") as file:
        PathWriter(compiled.blueprint, "gff3", mapping={"CDS": "gene"}).write(file, data, [routes])
    *_, phase, notes = features()[1]
    assert (phase, notes["start_range"], "end_range" in notes) == ("1", ".,1", False)


def test_a_map_that_cannot_be_followed_is_reported(cli):
    decode = "decode casino rolls.fa --format gff3 --map"
    with pytest.warns(hmmc.HmmcWarning, match="reading frame"):
        cli(f"{decode} CDS=loaded")
    assert "unknown label 'loded'" in cli(f"{decode} region=loded", status=1).err
    assert "--map TYPE=fair" in cli(f"{decode} region=loaded --label fair", status=1).err
    assert cli(f"{decode} *=loaded").out == cli(decode.removesuffix(" --map")).out


@pytest.mark.filterwarnings("ignore:the states of")
def test_cds_is_known_in_any_letter_case(cli):
    decode = "decode casino rolls.fa --format gff3 --map"
    assert cli(f"{decode} cds=loaded").out == cli(f"{decode} CDS=loaded").out
