from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmc
from hmmc.experiment.evaluation import by_letters


def table(cli, truth, predicted, options=""):
    Path("truth").write_text(truth)
    Path("predicted").write_text(predicted)
    return [
        line.split("\t") for line in cli(f"evaluate truth predicted {options}").out.splitlines()
    ]


def test_worked_values(cli):
    truth = "a 0 60 sea\na 60 100 island\nb 0 20 sea\n"
    predicted = "track name=x\nb 0 20 sea\na 90 100 sea\na 40 90 island\na 0 40 sea\n"
    assert [" ".join(row) for row in table(cli, truth, predicted)] == [
        "label sensitivity specificity true_negative_rate "
        "true_positives false_positives false_negatives true_negatives",
        "island 0.750000 0.600000 0.750000 30 20 10 60",
        "sea 0.750000 0.857143 0.750000 60 10 20 30",
    ]


def test_a_rate_of_nothing_is_na(cli):
    assert table(cli, "a 0 5 x\n", "")[1] == ["x", "0.000000", "NA", "NA", "0", "0", "5", "0"]


def test_a_stranded_feature_of_gff3_matches_the_label_of_its_strand(cli):
    truth = "##gff-version 3\na\tncbi\tgene\t11\t30\t.\t-\t.\tID=g\n"
    [_, row] = table(cli, truth, "a\t10\t20\tgene_reverse\n")
    assert row[:3] == ["gene_reverse", "0.500000", "1.000000"]


def test_names_that_match_nothing_are_warned_of(cli):
    with pytest.warns(hmmc.HmmcWarning, match="'1' match no record.*'chr1'"):
        table(cli, "chr1 0 5 x\n", "1 0 5 x\n")


INTERVALS = st.lists(
    st.builds(
        lambda record, start, size, label: (record, start, start + size, label),
        st.sampled_from("ab"),
        st.integers(0, 20),
        st.integers(0, 10),
        st.sampled_from("xy"),
    ),
    max_size=6,
)


@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
@settings(max_examples=100)
@given(truth=INTERVALS, predicted=INTERVALS)
def test_counts_are_those_of_sets_of_letters(truth, predicted):
    def letters(intervals, labels):
        return {(r, at) for r, *span, label in intervals if label in labels for at in range(*span)}

    expected = {}
    for *_, label in truth + predicted:
        real, found = letters(truth, label), letters(predicted, label)
        neither = letters(truth + predicted, "xy") - real - found
        expected[label] = tuple(map(len, (real & found, found - real, real - found, neither)))
    assert by_letters(truth, predicted, {}) == expected


def gff(*features):
    """Each is its type, start, end and strand, and may have attributes."""
    lines = ([*feature.split(), "."] for feature in features)
    return "".join(
        f"a\t.\t{t}\t{s}\t{e}\t.\t{strand}\t.\t{more}\n" for t, s, e, strand, more, *_ in lines
    )


GENES = "a 0 10 intergenic\na 10 40 gene_forward\na 40 50 intergenic\na 50 80 gene_reverse\n"
BOTH = {"gene_forward": "30 0 0", "gene_reverse": "30 0 0"}


@pytest.mark.parametrize(
    ("truth", "predicted", "options", "expected"),
    [
        (gff("CDS 11 40 +", "CDS 51 80 -"), GENES, "--map CDS=gene", BOTH),
        (
            gff("gene 11 40 +", "CDS 11 40 +", "gene 42 48 +", "CDS 51 80 -"),
            GENES,
            "--map CDS=gene",
            BOTH,
        ),
        (
            gff("CDS 11 40 +", "CDS 51 80 -"),
            gff("CDS 11 40 +", "CDS 51 80 -"),
            "--map cds=gene",
            BOTH,
        ),
        (
            gff("gene 11 40 +", "gene 51 80 -"),
            gff("gene_forward 11 40 +", "gene_reverse 51 80 -"),
            "",
            BOTH,
        ),
        ("a 10 40 p1 0 +\na 50 80 p2 0 -\n", GENES, "--map p1=gene --map p2=gene", BOTH),
        ("a 10 40\na 50 80\n", "a 10 45 peak\n", "--map *=peak", {"peak": "30 5 30"}),
        ("a 10 40 gene\na 50 80 gene\n", GENES, "", {"gene": "60 0 0"}),
        (
            gff("gene 11 40 +", "gene 51 80 -"),
            gff("gene 11 40 -", "gene 51 80 -"),
            "",
            {"gene": "30 30 30"},
        ),
        ("a 10 40 x 0 +\n", "a 10 40 x 0 -\n", "", {"x": "0 30 30"}),
        (gff("region 11 40 + Name=Island"), "A 10 30 island\n", "", {"Island": "20 0 10"}),
        (gff("x 11 40 . Name=y"), gff("y 11 40 . Name=x"), "", {"y": "30 0 0"}),
        (gff("gene 11 40 + Name=intergenic"), GENES, "", {"gene_forward": "30 0 0"}),
        ("a 0 100 x 0 + 0 0 0 2 20,20 0,80\n", "a 0 20 x\na 70 100 x\n", "", {"x": "40 10 0"}),
        (
            gff("region 1 100 + Is_circular=true", "x 81 120 ."),
            "a 0 20 x\na 80 100 x\n",
            "",
            {"x": "40 0 0"},
        ),
    ],
)
def test_types_names_strands_and_blocks(cli, truth, predicted, options, expected):
    found = {row[0]: " ".join(row[4:7]) for row in table(cli, truth, predicted, options)}
    assert {label: found.get(label) for label in expected} == expected


def test_files_that_share_no_label_are_warned_of(cli):
    with pytest.warns(hmmc.HmmcWarning, match="share no label: the truth has 'CDS'.*--map"):
        table(cli, gff("CDS 11 40 +"), GENES)


def test_whole_features_go_by_the_end_of_their_strand(cli):
    truth = gff("CDS 11 40 +", "CDS 101 160 +", "CDS 201 230 +", "CDS 51 80 -", "CDS 301 330 -")
    predicted = GENES + "a 109 160 gene_forward\na 200 239 gene_forward\na 300 339 gene_reverse\n"

    rows = table(cli, truth, predicted, "--map CDS=gene --level features")

    assert ["|".join(row) for row in rows[:5]] == [
        "label|same|sensitivity|specificity|true_positives|false_positives|false_negatives",
        "gene_forward|end|0.666667|0.666667|2|1|1",
        "gene_forward|start and end|0.333333|0.333333|1|2|2",
        "gene_reverse|end|1.000000|1.000000|2|0|0",
        "gene_reverse|start and end|0.500000|0.500000|1|1|1",
    ]


def test_a_feature_without_a_strand_leaves_the_others_theirs(cli):
    truth = "a 0 100 gene 0 +\na 200 300 gene 0 -\na 400 410 gene 0 .\n"
    swapped = "a 0 100 gene 0 -\na 200 300 gene 0 +\na 400 410 gene 0 -\n"
    labelled = "a 0 100 gene_forward\na 200 300 gene_reverse\n"

    assert table(cli, truth, swapped)[1][4:7] == ["10", "200", "200"]
    for row in table(cli, truth, swapped, "--level features")[1:]:
        assert row[4:] == ["1", "2", "2"]
    found = {row[0]: row[1] for row in table(cli, truth, labelled)[1:]}
    assert found == {"gene": "0.000000", "gene_forward": "1.000000", "gene_reverse": "1.000000"}


def test_a_star_spares_the_only_file_that_has_its_label(cli):
    rows = table(cli, "a 10 20\n", "a 0 10 sea\na 10 20 island\n", "--map *=island")
    assert rows[1][:3] == ["island", "1.000000", "1.000000"]


def test_a_star_that_renames_a_prediction_is_warned_of(cli):
    with pytest.warns(hmmc.HmmcWarning, match="'sea' count as 'island' too"):
        table(cli, "a 10 20\n", "a 0 30 sea\n", "--map *=island")


@pytest.mark.parametrize(
    ("truth", "predicted"),
    [
        (gff("CDS 11 37 +", "stop_codon 38 40 +"), "a 10 40 gene_forward\n"),
        (gff("stop_codon 11 13 -", "CDS 14 40 -"), "a 10 40 gene_reverse\n"),
        (gff("CDS 11 40 +", "stop_codon 38 40 +"), "a 10 40 gene_forward\n"),
        *(
            (
                gff("region 1 100 + Is_circular=true", f"CDS 81 120 {strand}"),
                f"a 0 20 gene_{name}\na 80 100 gene_{name}\n",
            )
            for strand, name in (("+", "forward"), ("-", "reverse"))
        ),
    ],
)
def test_a_gene_in_two_lines_is_one_feature(cli, truth, predicted):
    rows = table(cli, truth, predicted, "--map CDS=gene --level features")
    assert [row[4:] for row in rows if row[0].startswith("gene")] == [["1", "0", "0"]] * 2
