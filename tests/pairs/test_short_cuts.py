"""What makes pairs fast must change no result: corridors, shared diagonals and vocabularies."""

import logging
import math

import numpy as np
import pytest

import hmmc
from support.building import METHODS, assert_same_counts, bundled_text, compile_text, flat
from support.toys import PAIR_SHAPES


@pytest.fixture(scope="module")
def dna():
    return hmmc.compile("pairwise_dna")


def text_of(random, length, letters="ACGT"):
    return "".join(random.choice(list(letters), length))


def with_a_detour(random, length, gap, letters="ACGT"):
    """Alike, but one loses `gap` letters near its start, and gains as many near its end."""
    x = text_of(random, length, letters)
    y = x[:10] + x[10 + gap : -10] + text_of(random, gap, letters) + x[-10:]
    return (x, y) if gap % 2 else (y, x)


def in_full(monkeypatch, call):
    with monkeypatch.context() as patch:
        patch.setattr("hmmc_runtime.engine.pair.passes.PairPasses._may_narrow", lambda *_: False)
        return call()


def hard_pairs(letters="ACGT", unknown="N"):
    random = np.random.default_rng(1)
    gaps = [(length, gap) for length in (210, 690) for gap in (0, 3, 6, 9, 15, 24, 45, 90)]
    pairs = [with_a_detour(random, length, gap, letters) for length, gap in gaps]
    same, repeat = text_of(random, 390, letters), text_of(random, 21, letters) * 20
    return [
        *pairs,
        (repeat, repeat[21:]),
        (letters[0] * 390, letters[0] * 381),  # all gaps tie
        (same, text_of(random, 390, letters)),
        (unknown * 60 + same, same + unknown * 60),
    ]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["pairwise_dna", "codon_aligner", "toy"])
def test_a_corridor_changes_no_count(name, method, monkeypatch):
    model = compile_text(PAIR_SHAPES[1].toy(1).xml()) if name == "toy" else hmmc.compile(name)
    pairs = hard_pairs("abc", "n") if name == "toy" else hard_pairs()

    def count():
        return model.counts(pairs, method=method, seed=1)

    assert_same_counts(count(), in_full(monkeypatch, count), rtol=1e-12)


@pytest.mark.parametrize("extend", [0.1, 0.4, 0.97])
@pytest.mark.parametrize("band", [None, 100])
def test_a_corridor_changes_no_path_or_score(dna, extend, band, monkeypatch):
    model, pairs = dna.replace(parameters={"extend": extend}), hard_pairs()
    options = {"band": band, "labels": [(2, 50, 90, "insert_x")]}

    def results():
        paths = [path.states.tolist() for path in model.decode(pairs, **options)]
        return paths, model.score(pairs, **options)

    (paths, scores), (all_paths, all_scores) = results(), in_full(monkeypatch, results)

    assert paths == all_paths
    assert scores == pytest.approx(all_scores, rel=1e-14)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("memory", ["1G", "8M"])
def test_threads_share_one_long_pair_and_change_nothing(dna, method, memory, caplog):
    random = np.random.default_rng(2)
    pairs = [(text_of(random, 3000), text_of(random, 3100))]
    options = {"method": method, "seed": 1}

    with caplog.at_level(logging.INFO, "hmmc"):
        together = dna.counts(pairs, threads=3, memory=memory, **options)

    assert "share the diagonals of each pair" in caplog.text
    assert (flat(together) == flat(dna.counts(pairs, threads=1, **options))).all()


def test_the_log_says_when_the_budget_holds_threads_back(dna, caplog):
    random = np.random.default_rng(3)
    pairs = [(text_of(random, 3000), text_of(random, 3000)) for _ in range(2)]

    with caplog.at_level(logging.INFO, "hmmc"):
        dna.decode(pairs, threads=2)
        assert "memory budget" not in caplog.text
        dna.decode(pairs, threads=2, memory="3M")

    assert "the memory budget allows 1 pair at a time, not 2" in caplog.text


def test_many_ambiguous_codons_take_several_tables_and_count_as_each_pair_alone(caplog):
    codons, random = hmmc.compile("codon_aligner"), np.random.default_rng(4)
    letters = "ACGT" * 12 + "RYKMSWBDHVN"
    pairs = [(text_of(random, 90, letters), text_of(random, 87, letters)) for _ in range(24)]

    with caplog.at_level(logging.INFO, "hmmc"):
        counts, paths = codons.counts(pairs), codons.decode(pairs)

    assert "in turn, for the words with ambiguous letters" in caplog.text
    assert flat(counts) == pytest.approx(sum(flat(codons.counts([pair])) for pair in pairs))
    assert codons.score(pairs) == pytest.approx([codons.score([pair])[0] for pair in pairs])
    assert paths[-1].states.tolist() == codons.decode(pairs[-1:])[0].states.tolist()
    last, alone = (codons.posterior(own, label="match")[-1] for own in (pairs, pairs[-1:]))
    assert last[1] == pytest.approx(alone[1])


def test_an_ambiguous_codon_is_the_sum_of_its_meanings():
    codons = hmmc.compile("codon_aligner")
    meanings = [(f"ATG{a}C{b}", f"ATGA{c}T") for a in "AG" for b in "CT" for c in "ACGT"]

    total = math.log(np.exp(codons.score(meanings)).sum())

    assert codons.score([("ATGRCY", "ATGANT")])[0] == pytest.approx(total, rel=1e-12)


@pytest.mark.parametrize(
    ("labels", "place"),
    [
        ([(0, 2, 6, "match"), (0, 11, 13, "insert_y")], "position 12 of 'seq1'"),
        ([(0, 0, 16, "match"), (1, 7, 9, "insert_y")], "position 8 of 'seq2'"),
    ],
)
def test_labels_that_no_path_satisfies_name_a_position(labels, place):
    model = compile_text(bundled_text("pairwise_dna"))

    with pytest.raises(hmmc.ImpossibleRecordError, match=f"labels and priors up to {place}"):
        model.decode([("GATTACAGGCTTACCA", "GATTACAGGCTTACCA")], labels=labels)
