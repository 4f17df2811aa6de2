"""Coordinates in what the commands write, and in the labels that they read."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pybigtools
import pytest

import hmmc
from hmmc_runtime.io import coordinates
from support.building import run

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.xdist_group("column outputs")]

MODEL = hmmc.compile("methylation")
# Twenty sites each, at 100, 110 and so on. The records are not in the order of their names.
LEVELS = {"chr2": [0] * 10 + [45] * 10, "chr10": [45] * 8 + [None] * 4 + [45] * 8}
SITES = pd.DataFrame(
    (name, 100 + 10 * i, level, 50) for name, own in LEVELS.items() for i, level in enumerate(own)
).set_axis(["chrom", "position", "methylated", "total"], axis=1)
SITES.loc[SITES.methylated.isna(), "total"] = None
BED = "chr2\t99\t190\tunmethylated\nchr2\t199\t290\tmethylated\nchr10\t99\t290\tmethylated\n"


def command(name, *options, table=SITES):
    return run(name, "methylation", "-", *options, input=table.to_csv())


def test_segments_have_coordinates_and_end_with_their_record():
    assert command("decode").stdout == BED
    assert MODEL.decode(SITES)[0].segments() == [
        (99, 190, "unmethylated"),
        (199, 290, "methylated"),
    ]
    parted = MODEL.decode(SITES, gaps=4)[1].segments()
    assert parted == [(99, 170, "methylated"), (219, 290, "methylated")]


@pytest.mark.needs("gt")
def test_gff3_is_valid():
    text = command("sample", "--format", "gff3", "--seed", "1").stdout
    assert "##sequence-region chr10 1 290\n" in text
    assert "chr2\thmmc\tunmethylated\t100\t190\t" in text
    subprocess.run(["gt", "gff3validator"], input=text, text=True, check=True)


def test_posterior_tracks_have_a_line_for_each_row_outside_gaps():
    options = "--label", "methylated", "--digits", "1", "--gaps", "4"
    sites = SITES.dropna().itertuples(index=False)
    expected = [(name, at - 1, at, float(level > 0)) for name, at, level, _ in sites]

    text = command("posterior", *options).stdout
    command("posterior", *options, "--format", "bigwig", "-o", "p.bw")

    assert text == "".join("\t".join(map(str, line)) + "\n" for line in expected)
    track = pybigtools.open("p.bw")
    assert [(name, *line) for name in LEVELS for line in track.records(name)] == expected


def test_a_posterior_track_says_that_it_leaves_out_overlaps():
    table = SITES[:4].assign(position=[5, 6, 3, 9])
    done = command("posterior", "--label", "unmethylated", "--digits", "0", table=table)
    assert done.stdout == "chr2\t4\t6\t1\nchr2\t8\t9\t1\n"
    assert "leaves out 1 row" in done.stderr


def test_two_samples_of_one_chromosome_are_pointed_out():
    SITES.to_csv("other.csv")
    assert "2 records are named 'chr2'" in command("decode", "other.csv").stderr


@pytest.mark.filterwarnings("ignore:.*steps back")
@pytest.mark.parametrize("is_sorted", [True, False])
def test_a_label_covers_the_rows_whose_middles_it_holds(is_sorted, monkeypatch):
    monkeypatch.setattr(coordinates, "_ROWS_AT_ONCE", 7)
    order = np.arange(20) if is_sorted else np.random.default_rng(1).permutation(20)
    table = SITES.assign(start=np.tile(order, 2) * 10, end=lambda t: t.start + 10, methylated=0)
    intervals = [("chr10", 25, 75), ("chr2", 116, 999), ("chr2", 0, 6), ("chr10", 40, 50)]
    Path("l.bed").write_text("".join(f"{n}\t{a}\t{b}\tmethylated\n" for n, a, b in intervals))
    expected = [
        any(name == own and start <= at + 5 < end for name, start, end in intervals)
        for own, at in zip(table.chrom, table.start, strict=True)
    ]

    paths = MODEL.decode(table.assign(total=50), labels=Path("l.bed"))

    states = np.concatenate([path.states for path in paths])
    assert (states == MODEL.states.index("methylated")).tolist() == expected
