"""Outputs pass through the field's own tools, whatever the names in them."""

import subprocess
from pathlib import Path
from urllib.parse import unquote
from xml.sax.saxutils import quoteattr

import pytest

import hmmc
from support.building import bundled_text

ODD = '<b>&"'
OTHER = "100%s; a=b,c"
RECORDS = ['<b>&"', "gène|1;a=b,c", "%d%41", "x>", "twice", "twice"]


@pytest.fixture
def odd(cli):
    """The casino with odd labels, which leave its C as it is, and records with odd names."""
    text = bundled_text("casino").replace('label="loaded"', f"label={quoteattr(ODD)}")
    Path("odd.xml").write_text(text.replace('label="fair"', f"label={quoteattr(OTHER)}"))
    fasta = "".join(f">{name}\n{'12345' * 4}{'6' * 20}\n" for name in RECORDS)
    Path("odd.fa").write_text(fasta, encoding="utf-8")
    return cli


def tool(line):
    done = subprocess.run(line.split(), capture_output=True, encoding="utf-8", check=True)
    assert not done.stderr
    return [line.split("\t") for line in done.stdout.splitlines()]


@pytest.mark.needs("bedtools")
def test_bed_passes_through_bedtools(odd):
    odd("decode odd.xml odd.fa -o out.bed")
    assert tool("bedtools intersect -u -a out.bed -b out.bed") == [
        [name, *run] for name in RECORDS for run in (["0", "20", OTHER], ["20", "40", ODD])
    ]
    odd("sample casino rolls.fa --paths 4 --seed 1 -o paths.bed")
    assert {row[1] for row in tool("bedtools groupby -i paths.bed -g 1,5 -c 3 -o max")} == {*"1234"}


@pytest.mark.needs("bedtools")
def test_a_bedgraph_covers_each_record_once(cli):
    cli("posterior casino rolls.fa --label loaded -o out.bedgraph")
    assert tool("bedtools merge -i out.bedgraph") == [["mixed", "0", "40"], ["six", "0", "1"]]
    assert {row[-1] for row in tool("bedtools intersect -c -a out.bedgraph -b out.bedgraph")} == {
        "1"
    }


@pytest.mark.needs("gt")
@pytest.mark.parametrize("command", ["decode", "sample --paths 2 --seed 1"])
def test_gff3_is_valid(odd, command):
    odd(f"{command} odd.xml odd.fa --format gff3 -o out.gff3")
    assert tool("gt gff3validator out.gff3") == [["input is valid GFF3"]]


def test_names_come_back_from_gff3(odd):
    lines = odd("decode odd.xml odd.fa --format gff3").out.splitlines()
    features = [line.split("\t") for line in lines if not line.startswith("#")]
    assert [(unquote(f[0]), unquote(f[2]), unquote(f[8])) for f in features] == [
        (name, label, f"Name={label}") for name in RECORDS for label in (OTHER, ODD)
    ]
    assert not any(set(f[8].removeprefix("Name=")) & set(";=&,") for f in features)


def test_bed_and_gff3_read_back_as_the_same_labels(odd):
    odd("decode odd.xml odd.fa -o out.bed")
    odd("decode odd.xml odd.fa --format gff3 -o out.gff3")
    _, *lines = odd("evaluate out.bed out.gff3").out.splitlines()
    assert [line.split("\t")[:3] for line in lines] == [
        [label, "1.000000", "1.000000"] for label in (OTHER, ODD)
    ]


def test_a_name_that_bed_readers_would_skip_is_warned_of(cli):
    Path("hash.fa").write_text(">#1\n6\n")
    with pytest.warns(hmmc.HmmcWarning, match="BED readers skip"):
        cli("decode casino hash.fa")
    assert "\n%231\thmmc" in cli("decode casino hash.fa --format gff3").out


def test_the_ending_of_a_label_gives_its_strand(cli):
    text = bundled_text("casino").replace('label="fair"', 'label="gene_forward"')
    Path("genes.xml").write_text(text.replace('label="loaded"', 'label="gene_reverse"'))
    lines = cli("decode genes.xml rolls.fa --format gff3").out.splitlines()
    assert [line.split("\t")[6] for line in lines[3:]] == ["+", "-", "-"]


def test_a_run_is_not_cut_where_chunks_meet(cli):
    Path("long.fa").write_text("6" * 3_000_000)
    assert cli("decode casino long.fa --memory 4M").out == "seq1\t0\t3000000\tloaded\n"
    bedgraph = cli("posterior casino long.fa --label loaded --memory 4M").out
    assert len(bedgraph.splitlines()) < 40
