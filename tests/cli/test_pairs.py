"""What the commands write for a pair-HMM."""

from pathlib import Path

import numpy as np
import pytest

import hmmc

PAIR = "AAAACCCCGTTTTGGGG", "AAAACCCCTTTTGGGG"


@pytest.fixture(autouse=True)
def pair(folder):
    Path("pair.fa").write_text(">x\n{}\n>y\n{}\n".format(*PAIR))


def test_score_names_a_pair_by_both_records(cli):
    [score] = hmmc.compile("pairwise_dna").score([PAIR]).tolist()
    assert cli("score pairwise_dna pair.fa").out.endswith(f"\nx&y\t33\t{score!r}\n")


def test_decode_aligns_or_labels_both_records(cli):
    assert cli("decode pairwise_dna pair.fa").out == f">x\n{PAIR[0]}\n>y\nAAAACCCC-TTTTGGGG\n"
    assert cli("decode pairwise_dna pair.fa --label match").out.splitlines() == [
        "x\t0\t8\tmatch",
        "x\t9\t17\tmatch",
        "y\t0\t16\tmatch",
    ]


def test_posterior_decoding_aligns_the_likely_matches(cli):
    line = "decode pairwise_dna pair.fa --method posterior"
    assert cli(line).out == f">x\n{PAIR[0]}\n>y\nAAAACCCC-TTTTGGGG\n"


@pytest.mark.needs("blastn", "tblastx")
@pytest.mark.parametrize("program", ["blastn", "tblastx"])
def test_a_wide_tube_from_blast_holds_the_best_path_and_a_narrow_one_confines(cli, program):
    x = "".join(np.random.default_rng(1).choice(list("ACGT"), 450))
    Path("long.fa").write_text(f">x\n{x}\n>y\n{x[:200]}{x[209:]}\n")
    tube = "--tube", program, "--band"
    decode, score = "decode pairwise_dna long.fa", "score pairwise_dna long.fa"

    assert cli(decode, *tube, "12").out == cli(decode).out
    assert float(cli(score, *tube, "2").out.split()[-1]) < float(cli(score).out.split()[-1])


def test_posterior_without_a_label_lists_the_likely_matches(cli):
    header, *lines = map(str.split, cli("posterior pairwise_dna pair.fa").out.splitlines())
    assert header == ["name", "x", "y", "probability"]
    [matrix] = hmmc.compile("pairwise_dna").posterior([PAIR])
    expected = {("x&y", i, j): matrix[i, j] for i, j in np.argwhere(matrix >= 0.001).tolist()}
    found = {(name, int(i), int(j)): float(p) for name, i, j, p in lines}
    assert found == pytest.approx(expected, abs=1e-6)


def test_a_record_without_a_partner_is_named(cli):
    Path("third.fa").write_text(">z\nACGT\n")
    message = cli("score pairwise_dna pair.fa third.fa", status=1).err
    assert "third.fa: record 'z' has no partner" in message
