"""Tubes from BLAST matches."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hmmc
from hmmc_runtime.constraints.blast import Match, best_chain, blast_tubes
from support.hmmconverter import (
    GAP,
    MATCH,
    PAIR,
    records,
    table_text,
    trained_tables,
)

_letters = random.Random(5)
A, B, C, INSERT, TAIL = ("".join(_letters.choices("ACGT", k=n)) for n in (150, 120, 90, 9, 60))
X, Y = A + B + C, A + INSERT + B + C + TAIL  # y goes on after x's last letter
SPANS = st.tuples(
    st.integers(1, 30), st.integers(1, 30), st.integers(0, 9), st.integers(1, 29)
)  # too weak to trim


def tubes_of(program, *pairs):
    return blast_tubes(hmmc.compile(PAIR.write()).encode(list(pairs)), program, 2)


@given(st.lists(SPANS, max_size=7))
def test_the_chain_is_the_best_compatible_set(spans):
    def is_chain(matches):
        return all(
            (a.blocks[0, 2:] < b.blocks[0, :2]).all() for a, b in itertools.pairwise(matches)
        )

    matches = [Match(score, np.array([[x, y, x + n, y + n]])) for x, y, n, score in spans]
    ordered = sorted(matches, key=lambda match: match.blocks[0, 0])
    sets = (each for n in range(8) for each in itertools.combinations(ordered, n))
    chain = best_chain(matches)
    assert is_chain(chain)
    assert sum(m.score for m in chain) == max(sum(m.score for m in s) for s in sets if is_chain(s))


def test_a_match_that_overlaps_the_last_is_trimmed():
    first, second = (
        np.array([[1, 1, 500, 500]]),
        np.array([[491, 801, 495, 805], [498, 806, 900, 1208]]),
    )
    chain = best_chain(
        [Match(800, second), Match(900, first), Match(45, np.array([[470, 30, 502, 62]]))]
    )
    assert [match.blocks.tolist() for match in chain] == [
        [[1, 1, 500, 500]],
        [[501, 809, 900, 1208]],
    ]


@pytest.mark.needs("blastn")
def test_a_tube_goes_on_after_an_insertion_between_two_copies():
    left, repeat, insert, right = (
        "".join(_letters.choices("ACGT", k=n)) for n in (900, 40, 600, 900)
    )
    x, y = left + repeat + right, left + repeat + insert + repeat + right
    low, high = tubes_of("blastn", (x, y))(0).spans(len(x), len(y))
    assert (low[400], high[400], low[1400], high[1400]) == (398, 402, 2038, 2042)


@pytest.mark.needs("blastn", "tblastx")
@pytest.mark.parametrize("program", ["blastn", "tblastx"])
def test_a_tube_follows_the_matches_and_a_pair_with_none_is_free(program):
    with pytest.warns(hmmc.HmmcWarning, match="no match in 'seq3&seq4'"):
        tubes = tubes_of(program, (X, Y), (A, B))
    low, high = tubes(0).spans(len(X), len(Y))
    assert (low[250], high[250], high[-1]) == (257, 261, len(Y))
    assert tubes(1) is None


@pytest.mark.needs("blastn", "tblastx")
@pytest.mark.parametrize("alg", [1, 2])
def test_run_finds_the_best_path_within_the_tube(alg):
    case = PAIR.having(sequences=records(X, Y))
    assert case.edited('alg="0"', f'alg="{alg}" radius="15"').run() == case.run()


@pytest.mark.needs("blastn")
def test_training_may_ask_for_blast():
    case = PAIR.having(
        emissions=table_text(0, MATCH, "train") + table_text(1, GAP), sequences=records("A", "A")
    )
    case.training('alg="2" radius="3"', X, Y, files='TubeFile="Blastn"').run()
    assert trained_tables()[0] == pytest.approx(
        {a + a: X.count(a) / len(X) for a in "ACGT"}, abs=1e-6
    )


def test_a_missing_blast_says_what_to_install(monkeypatch, folder):
    monkeypatch.setenv("PATH", str(folder))
    with pytest.raises(hmmc.HmmcError, match=r"apt install ncbi-blast\+"):
        tubes_of("blastn", (X, Y))


def test_blast_needs_nucleotides():
    with pytest.raises(hmmc.InputError, match="compares nucleotides"):
        blast_tubes(hmmc.compile("casino").encode(["12", "34"]), "blastn", 2)
