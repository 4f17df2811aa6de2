from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmc
from hmmc.experiment.evaluation import evaluate
from hmmc_runtime.io.intervals import read_intervals


def table(cli, truth, predicted):
    Path("truth").write_text(truth)
    Path("predicted").write_text(predicted)
    return [line.split("\t") for line in cli("evaluate truth predicted").out.splitlines()]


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
    assert evaluate(read_intervals(truth), read_intervals(predicted)) == expected
