"""Annotations as other programs write them, held to the letters that they should label."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmc

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error")]

FAIR = "12345" * 20  # no letter of it is decoded as loaded unless it must be


def gff(*features, record="seq1"):
    """Each is its type, start, end and strand, and may have attributes and a score."""
    fields = ([*feature.split(), ".", "."] for feature in features)
    return "##gff-version 3\n" + "".join(
        f"{record}\t.\t{kind}\t{start}\t{end}\t{score}\t{strand}\t.\t{attributes}\n"
        for kind, start, end, strand, attributes, score, *_ in fields
    )


def saved(text):
    Path("known.txt").write_text(text)
    return Path("known.txt")


def runs(model, letters, label, **options):
    return [(a, b) for a, b, own in model.decode(letters, **options)[0].segments() if own == label]


@pytest.mark.parametrize("option", ["labels", "priors"])
@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        ("seq1\t0\t100\tloaded\t1\t+\t0\t100\t0\t2\t20,20\t0,80\n", None),
        ('seq1 0 100 loaded 1 . 0 0 0,0,0 2 "20,20," "0,80,"\n', None),
        (
            "seq1\t0\t2e+01\tloaded\t1\t+\t0\t0\t0\t7\t50\t3\nseq1\t8.0E1\t1.0e+02\tloaded\t1\n",
            None,
        ),
        (gff("region 1 100 + Is_circular=true 7,5", "loaded 81 120 + . 1"), {"region2": "fair"}),
        (gff("loaded 1 20 + . 1", "loaded 81 100 + . 1") + ">seq1\n123\n", None),
        (
            gff("CDS 1 20 + . 1", "x 81 100 - Name=y 1", "tRNA 5 500 + . 339.1"),
            {"cds": "loaded", "y": "loaded"},
        ),
        (
            "seq1\t0\t20\tpeak1\t1\t.\t3.5\t9\t7\t10\nseq1\t80\t100\t.\t1\t.\t3\t9\t7\t-1\n",
            {"*": "loaded"},
        ),
    ],
)
def test_the_first_and_last_20_letters(casino, option, text, mapping, recwarn):
    found = runs(casino, FAIR, "loaded", map=mapping, **{option: saved(text)})
    assert found == [(0, 20), (80, 100)]
    assert all("are ignored" in str(each.message) for each in recwarn)


def test_three_columns_need_a_map(casino):
    bed = saved("seq1\t10\t30\n")
    assert runs(casino, FAIR, "loaded", labels=bed, map={"*": "loaded"}) == [(10, 30)]
    with pytest.raises(hmmc.InputError, match=r"known.txt:1: .* no label: .*--map '\*=LABEL'"):
        casino.score(FAIR, labels=bed)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("seq1 0 50 loaded 0 + 0 0 0 2 20,20 0,80\n", {}, "known.txt:1: the blocks of BED12"),
        ("seq1 0 100 loaded 0 + 0 0 0 3 20,20 0,80\n", {}, "blocks of BED12 must be 3"),
        ("seq1 0 1.55e+01 loaded\n", {}, "expected a position, found '1.55e+01'"),
        (gff("loaded 81 120 +"), {}, "ends at 120, but record 'seq1' has 100"),
        (">seq1\n123\n", {}, "this is FASTA"),
        ("seq1 0 5 x\n", {"map": {"x": "laoded"}}, "--map: unknown label 'laoded': did you mean"),
        ("seq1 0 5 x\n", {"map": ["x=loaded"]}, "map takes types and their labels"),
        ("seq1 0 5 fair\n", {"known": "everything"}, "unknown known"),
    ],
)
def test_faults(casino, text, options, message):
    with pytest.raises(hmmc.InputError, match=re.escape(message)):
        casino.score(FAIR, labels=saved(text), **options)


def test_a_number_is_an_index_in_a_tuple_and_a_name_in_a_frame(casino):
    Path("a.fa").write_text(">1\n1111\n>2\n1111\n>3\n1111\n")

    def loaded(labels):
        return [path.segments()[0].label for path in casino.decode(Path("a.fa"), labels=labels)]

    with pytest.warns(hmmc.HmmcWarning, match="the number 1 is a record's index"):
        assert loaded([(1, 0, 4, "loaded")]) == ["fair", "loaded", "fair"]
    assert loaded(pd.DataFrame([(1, 0, 4, "loaded")])) == ["loaded", "fair", "fair"]


def test_nested_intervals_are_their_union(casino):
    nested = [(0, i, 40_000 - i, "loaded", 0.5) for i in range(16_000)]
    letters, whole = np.zeros(40_000, int), nested[:1]
    for option in ("labels", "priors"):
        assert casino.score(letters, **{option: nested}) == casino.score(letters, **{option: whole})


@settings(max_examples=40)
@given(
    spans=st.lists(
        st.tuples(st.integers(0, 1), st.integers(0, 5), st.integers(1, 3)), min_size=1, max_size=3
    ),
    known=st.sampled_from(["ends", "all"]),
)
def test_exact_ends_and_complete_files(casino, spans, known):
    labels = [(record, start, min(start + size, 6), "loaded") for record, start, size in spans]

    found = casino.posterior(["666666"] * 2, label="loaded", labels=labels, known=known)

    for record, at in itertools.product(range(2), range(6)):
        own = [(start, end) for r, start, end, _ in labels if r == record]
        if any(start <= at < end for start, end in own):
            assert found[record][at] == pytest.approx(1)
        else:
            is_beside = any(at in (start - 1, end) for start, end in own)
            assert (found[record][at] == 0) == (known == "all" or is_beside)


def gene(codons):
    return "ATG" + "GCT" * codons + "TAA"


GENOME = "".join(
    [
        "CCCC" + "ATG" + "GCT" * 5 + gene(20) + "CCCC",  # a: 23-88, with another start before it
        "ATG" + "GCT" * 30 + "GCATGA" + "AA" + "GCT" * 20 + "TAA" + "CCCC",  # b 93-191, c 188-256
        gene(10) + gene(15) + "CCCC",  # d: 261-296 and e: 297-347 abut
        "ATGGCTTAAGCTGCTGCTTAA" + "CCCC",  # f: 352-372, a pseudogene
        "TTA" + "AGC" * 20 + "CAT" + "CCCC",  # g: 377-442, on the other strand
    ]
)
PLACES = {"a": "23 88 +", "b": "93 191 +", "c": "188 256 +", "d": "261 296 +", "e": "297 347 +"}
PLACES |= {"f": "352 372 +", "g": "377 442 -"}
REFSEQ = gff(
    *(f"{kind} {place} Name={name}" for name, place in PLACES.items() for kind in ("gene", "CDS")),
    "gene 443 446 + Name=rna",
)


SENSE = " ".join(
    f"{codon}=1/61"
    for codon in map("".join, itertools.product("ACGT", repeat=3))
    if codon not in ("TAA", "TAG", "TGA")
)
OTHER_STRAND = 'take="0 1 2" at="2 1 0" complement="true"'
GENES_APART = f"""<hmm><alphabet preset="dna"/>
<emission name="any">uniform</emission>
<emission name="first" x="3">ATG=1</emission>
<emission name="codon" x="3">{SENSE}</emission>
<emission name="last" x="3">TAA=0.5 TGA=0.5</emission>
<emission name="tsrif" x="3"><factor from="first" {OTHER_STRAND}/></emission>
<emission name="nodoc" x="3"><factor from="codon" {OTHER_STRAND}/></emission>
<emission name="tsal" x="3"><factor from="last" {OTHER_STRAND}/></emission>
<start><to state="intergenic" p="1"/></start>
<state name="intergenic" emit="any">
  <to state="intergenic" p="0.98"/><to state="first" p="0.01"/><to state="tsal" p="0.01"/>
</state>
<state name="first" emit="first" label="gene_forward"><to state="codon" p="1"/></state>
<state name="codon" emit="codon" label="gene_forward">
  <to state="codon" p="0.99"/><to state="last" p="0.01"/>
</state>
<state name="last" emit="last" label="gene_forward"><to state="intergenic" p="1"/></state>
<state name="tsal" emit="tsal" label="gene_reverse"><to state="nodoc" p="1"/></state>
<state name="nodoc" emit="nodoc" label="gene_reverse">
  <to state="nodoc" p="0.99"/><to state="tsrif" p="0.01"/>
</state>
<state name="tsrif" emit="tsrif" label="gene_reverse"><to state="intergenic" p="1"/></state>
</hmm>"""


@pytest.fixture
def genes(folder):
    """Its genes cannot touch, so b and c conflict, and so do d and e."""
    Path("apart.xml").write_text(GENES_APART)
    return hmmc.compile("apart.xml")


@pytest.mark.parametrize("known", ["ends", "all"])  # with "letters", one long frame may cover them
def test_the_bundled_gene_finder_learns_from_genes_that_touch(known):
    options = {"labels": saved(REFSEQ), "map": {"CDS": "gene"}, "known": known}
    model = hmmc.compile("bacterial_genes")

    with pytest.warns(
        hmmc.HmmcWarning,
    ) as said:
        model = model.train(GENOME, drop_conflicts=True, iterations=2, **options).model
        [path] = model.decode(GENOME, drop_conflicts=True, **options)

    assert re.search("left out 1 of 7 [^;]*CDS 'f'", str(said[-1].message))
    found = {(a + 1, b) for a, b, label in path.segments() if "gene_" in label}
    assert {(93, 191), (188, 256), (261, 296), (297, 347)} <= found


def test_a_conflict_names_its_two_features_and_the_options(genes):
    message = r"CDS 'b' at 93-191 \(known.txt:5\) and CDS 'c' at 188-256 .*--drop-conflicts.*--map"
    with pytest.warns(hmmc.HmmcWarning), pytest.raises(hmmc.ImpossibleRecordError, match=message):
        genes.train(GENOME, labels=saved(REFSEQ), map={"CDS": "gene"})


@pytest.mark.parametrize("known", ["letters", "ends", "all"])
@pytest.mark.parametrize("copies", [1, 30])
def test_only_what_conflicts_is_dropped(genes, known, copies):
    shifted = (
        f"CDS {int(start) + at} {int(end) + at} {strand} Name={name}"
        for at in range(0, copies * len(GENOME), len(GENOME))
        for name, (start, end, strand) in zip(PLACES, map(str.split, PLACES.values()), strict=True)
    )
    options = {"labels": saved(gff(*shifted)), "map": {"CDS": "gene"}, "known": known}

    with pytest.warns(hmmc.HmmcWarning, match=f"left out {3 * copies} of {7 * copies}") as said:
        [path] = genes.decode(GENOME * copies, drop_conflicts=True, **options)

    assert re.findall(r"CDS '(.)'", str(said[0].message))[:3] == ["c", "d", "f"]
    found = {
        (a % len(GENOME) + 1, b % len(GENOME))
        for a, b, label in path.segments()
        if "gene_" in label
    }
    assert {(93, 191), (297, 347)} <= found
    assert known == "letters" or {(23, 88), (377, 442)} <= found


def test_the_command_trains_on_a_whole_file(genes, capsys):
    from hmmc.cli import main

    Path("a.fa").write_text(f">seq1\n{GENOME}\n")
    line = f"train apart.xml a.fa --labels {saved(REFSEQ)} --map CDS=gene --drop-conflicts"
    with pytest.warns(hmmc.HmmcWarning) as said:
        assert main.run([*line.split(), "--known", "all", "--iterations", "1", "-o", "t.xml"]) == 0
    assert "'gene' are not in the map" in str(said[0].message) and "left out 3 of 7" in str(
        said[1].message
    )


def test_a_feature_without_a_strand_may_lie_on_either(genes):
    options = {"labels": [(0, 376, 442)], "map": {"*": "gene"}, "known": "ends"}
    assert (376, 442) in runs(genes, GENOME, "gene_reverse", **options)


def test_nothing_is_dropped_from_a_record_that_is_impossible_anyway(casino):
    model = casino.replace(emissions=dict.fromkeys(casino.emissions, (0.2,) * 5 + (0,)))
    assert model.score("126", labels=[(0, 0, 2, "fair")], drop_conflicts=True)[0] == -np.inf


def test_priors_count_in_conflicts_and_pairs_have_them_too(casino):
    priors, labels = (
        [(0, 4, 6, "fair", 1)],
        [(0, 0, 2, "loaded"), (0, 3, 5, "loaded"), (0, 7, 9, "loaded")],
    )
    with pytest.warns(hmmc.HmmcWarning, match="left out 1 of 3 .*'loaded' at 4-5"):
        found = casino.score(FAIR, labels=labels, priors=priors, drop_conflicts=True)
    assert found == casino.score(FAIR, labels=labels[::2], priors=priors)

    pairs, pair = hmmc.compile("pairwise_dna"), ("ACGTAC", "AC")
    match = pairs.decode(("A", "A"))[0].segments()[0].label
    labels = [(0, 0, 2, match), (0, 4, 5, match)]
    with pytest.warns(hmmc.HmmcWarning, match="left out 1 of 2"):
        assert pairs.score(pair, labels=labels, drop_conflicts=True) == pairs.score(
            pair, labels=labels[:1]
        )


def test_a_complete_file_also_speaks_of_a_record_that_it_lacks(casino):
    with pytest.warns(hmmc.HmmcWarning, match="match no record"):
        assert not runs(casino, "6" * 50, "loaded", labels=[("other", 0, 5, "loaded")], known="all")
    options = {"labels": saved(gff("region 1 50 +")), "map": {"CDS": "loaded"}}
    with pytest.warns(hmmc.HmmcWarning, match="'region'"):
        assert not runs(casino, "6" * 50, "loaded", known="all", **options)
    with pytest.warns(hmmc.HmmcWarning, match="'region'"):
        assert runs(casino, "6" * 50, "loaded", known="ends", **options) == [(0, 50)]


def test_an_rna_gene_is_no_cds_even_in_a_file_without_any(genes):
    labels = saved(gff("gene 1 4 +", "tRNA 1 4 +"))
    with pytest.warns(hmmc.HmmcWarning, match="'gene', 'tRNA' are not in the map"):
        assert genes.score(GENOME, labels=labels, map={"CDS": "gene"}) == genes.score(GENOME)


def test_a_cds_takes_in_the_stop_codon_of_gtf(genes):
    features = "CDS 23 85 +", "stop_codon 86 88 +", "stop_codon 377 379 -", "CDS 380 442 -"
    labels = saved(gff(*features))
    with pytest.warns(hmmc.HmmcWarning, match="'stop_codon'"):
        [path] = genes.decode(GENOME, labels=labels, map={"CDS": "gene"}, known="all")
    assert [each[:2] for each in path.segments() if "gene_" in each[2]] == [(22, 88), (376, 442)]


@pytest.mark.parametrize("known", ["ends", "all"])
@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ("partial=00", (10, 20)),
        ("partial=10", (8, 20)),
        ("ID=1;partial=11", (8, 22)),
        ("partial=true;end_range=20,.", (10, 22)),
    ],
)
def test_a_partial_end_is_not_exact(casino, known, notes, expected):
    rolls, labels = FAIR[:8] + "6" * 14 + FAIR[:20], saved(gff(f"loaded 11 20 + {notes}"))
    assert runs(casino, rolls, "loaded", labels=labels, known=known) == [expected]


REPEATS = """<hmm bounds="true"><alphabet preset="dna"/><emission name="any">uniform</emission>
<start><to state="out" p="0.5"/><to state="first" p="0.5"/></start>
<state name="out" emit="any"><to state="out" p="0.5"/><to state="first" p="0.5"/></state>
<state name="first" emit="any" label="unit"><label set="bounds">begin</label>
  <to state="inner" p="0.1"/><to state="last" p="0.9"/></state>
<state name="inner" emit="any" label="unit"><label set="bounds">.</label>
  <to state="inner" p="0.1"/><to state="last" p="0.9"/></state>
<state name="last" emit="any" label="unit"><label set="bounds">end</label>
  <to state="first" p="0.9"/><to state="out" p="0.1"/></state></hmm>"""


@pytest.mark.slow
def test_bounds_cut_a_known_feature_only_at_its_ends():
    Path("repeats.xml").write_text(REPEATS)
    model, labels = hmmc.compile("repeats.xml"), [(0, 1, 7, "unit"), (0, 7, 11, "unit")]
    assert len(runs(model, "A" * 13, "unit", labels=labels)) > 2
    assert runs(model, "A" * 13, "unit", labels=labels, known="all") == [(1, 7), (7, 11)]

    Path("loops.xml").write_text(REPEATS.replace(">.<", ">begin<"))  # a mark that tells nothing
    assert hmmc.compile("loops.xml").score("A" * 13, labels=labels, known="all")[0] > -np.inf


@pytest.mark.parametrize("known", ["ends", "all"])
def test_the_gene_finder_keeps_an_overlap_of_one_letter_where_four_would_do(known):
    letters = "CCCC" + "ATG" + "GCT" * 30 + "GCATGATG" + "GCT" * 30 + "TAACCCC"
    options = {"labels": [(0, 4, 103, "gene_forward"), (0, 102, 198, "gene_forward")]}
    model = hmmc.compile("bacterial_genes")
    assert runs(model, letters, "gene_forward", known=known, **options) == [(4, 103), (102, 198)]


def test_a_complete_file_forbids_no_label_that_it_does_not_give(casino, genes):
    options = {"labels": [(0, 0, 5, "fair")], "map": {"region": "loaded"}}  # the map is for output
    assert runs(casino, "6" * 9, "loaded", known="all", **options) == [(5, 9)]
    with pytest.warns(hmmc.HmmcWarning, match="ignored"):
        found = genes.score(GENOME, labels=saved(gff("gene 23 88 .")), known="all")
    assert found == pytest.approx(genes.score(GENOME))
    options = {"labels": saved(gff("gene 23 88 +", "mRNA 23 88 +")), "map": {"CDS": "gene"}}
    with pytest.warns(hmmc.HmmcWarning, match="type 'mRNA' are"):
        assert runs(genes, GENOME, "gene_forward", known="all", **options) == [(22, 88)]


def test_a_partial_gene_outlasts_a_shorter_one():
    letters = "CC" + "CTAACTAGC" * 13 + "GCTAATGCTGCTTAA" + "G" + "GCT" * 10 + "TAACCCC"
    labels = saved(gff("CDS 3 134 + partial=10", "CDS 124 168 + Name=short"))
    options = {"labels": labels, "map": {"CDS": "gene"}, "known": "all", "drop_conflicts": True}
    with pytest.warns(hmmc.HmmcWarning, match="1 of 2 .*'short'"):
        found = runs(hmmc.compile("bacterial_genes"), letters, "gene_forward", **options)
    assert found[0] == (0, 134)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("marks", "following", "letters"),
    [("begin . end+1", "a", "CAGCAG" + "N" * 10 + "CAGCAG"), ("begin . .", "b", "CAG" * 4)],
    ids=["clipped at a gap", "a loop of two"],
)
def test_decoded_features_hold_as_labels(marks, following, letters):
    Path("m.xml").write_text(
        f"""<hmm bounds="true" gaps="10"><alphabet preset="dna"/>
        <emission name="e" x="3">CAG=1</emission><start><to state="a" p="1"/></start>
        <state name="a" emit="e" label="unit"><label set="bounds">{marks}</label>
          <to state="{following}" p="1"/></state>"""
        + '<state name="b" emit="e" label="unit"><to state="a" p="1"/></state>' * (following == "b")
        + "</hmm>"
    )
    model = hmmc.compile("m.xml")
    labels = [(0, *segment) for segment in model.decode(letters)[0].segments()]
    assert model.score(letters, labels=labels, known="all") == pytest.approx([0])
