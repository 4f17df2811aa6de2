"""Empty and one-letter records, long chains of silent states, and records without a path."""

import itertools
import math

import numpy as np
import pytest

import hmmc
from support.building import METHODS, compile_text, first_order_xml


def chain_xml(n):
    """One letter or none, between two runs through a chain of n silent states."""
    names = [f"d{i}" for i in range(n)]
    links = [
        f'<state name="{a}"><to state="{b}" p="1"/></state>' for a, b in itertools.pairwise(names)
    ]
    return f"""<hmm><alphabet symbols="a b"/><emission name="e">0.25 0.75</emission>
      <start><to state="d0" p="1"/></start>
      <state name="m" emit="e"><to state="d0" p="1"/></state>
      <state name="{names[-1]}"><to state="m" p="0.6"/><to state="end" p="0.4"/></state>
      {"".join(reversed(links))}</hmm>"""


@pytest.mark.parametrize("n", [30, 2000])
@pytest.mark.slow
def test_paths_through_a_long_chain_of_silent_states(n):
    model, records = compile_text(chain_xml(n)), ["", "a", "ab"]
    chain = [f"d{i}" for i in range(n)]

    for paths in (model.decode(records), [each[1] for each in model.sample(records, paths=2)]):
        assert [[model.states[s] for s in path.states] for path in paths[:2]] == [
            chain,
            [*chain, "m", *chain],
        ]
        assert [path.segments() for path in paths] == [[], [(0, 1, "m")], [(0, 2, "m")]]
    assert np.exp(model.score(records)) == pytest.approx([0.4, 0.06, 0.027])
    assert [table.shape for table in model.posterior(records)] == [
        (0, n + 1),
        (1, n + 1),
        (2, n + 1),
    ]
    for method in METHODS:
        for block in (1, None):
            counts = model.counts(records, method=method, schedule="stream", block=block)
            assert counts.transitions["d7", "d8"] == pytest.approx(6)


def test_no_records_give_no_results(casino):
    assert casino.score([]).shape == (0,)
    assert casino.decode([]) == casino.posterior([]) == casino.sample([]) == []
    assert casino.counts([]).transitions["F", "L"] == 0


@pytest.fixture
def picky():
    """After its first C it emits only C and G."""
    return compile_text(
        first_order_xml([1, 0], [[0.5, 0.5], [0, 1]], [[0.9, 0, 0.1], [0, 0.5, 0.5]], "ACG")
    )


def test_an_impossible_record_scores_minus_infinity(picky):
    assert picky.score(["ACA", "", "A", "AC" + "G" * 90_000 + "A"]).tolist() == [
        -math.inf,
        -math.inf,
        pytest.approx(math.log(0.9)),
        -math.inf,
    ]


@pytest.mark.parametrize("filler", [0, 16_381, 16_382, 100_000])
def test_the_error_names_the_record_and_the_first_letter_without_a_path(picky, filler):
    records = ["AC", "AC" + "G" * filler + "AGGG"]
    message = f"record 'seq2', position {filler + 3}: the model cannot emit 'A' here"

    for call in (picky.train, picky.decode, picky.posterior, picky.sample):
        with pytest.raises(hmmc.ImpossibleRecordError, match=message):
            call(records)


def test_a_record_that_cannot_end_and_an_empty_one_say_so():
    model = hmmc.compile("extended_casino")

    with pytest.raises(hmmc.ImpossibleRecordError, match="position 1: the record ends here"):
        model.decode("6")
    with pytest.raises(hmmc.ImpossibleRecordError, match="'seq1': the record is empty"):
        model.decode("")


@pytest.mark.parametrize("method", METHODS)
def test_skipped_records_add_no_counts(picky, method):
    bad = "A" * 500 + "CA"

    counts = picky.counts(["AAC", bad], method=method, block=16, skip_impossible=True)

    assert counts.emissions["e0"] == pytest.approx([2, 0, 0])
    with pytest.warns(hmmc.HmmcWarning, match="skipping 1 of the records.*'seq2'"):
        picky.train(["AGACGC", bad], method=method, skip_impossible=True, pseudocount=1)
    with pytest.raises(hmmc.InputError, match="cannot emit any of the records"):
        picky.train([bad], method=method, skip_impossible=True)


@pytest.mark.slow
@pytest.mark.builds
def test_a_product_too_small_for_a_double_is_not_impossible():
    """Each letter leaves so few states alive that transition and emission make one weight."""
    transitions = np.hstack([np.full((4, 3), 1 / 3), np.full((4, 1), 1e-200)])
    emissions = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 1, 1e-200]]
    model = compile_text(first_order_xml([1, 0, 0, 0], transitions, emissions, "abcd"))

    assert model.score("ad")[0] == pytest.approx(2 * math.log(1e-200))
    assert model.decode("ad")[0].states.tolist() == [0, 3]
    assert model.counts("ad").transitions["s0", "s3"] == pytest.approx(1)


def test_a_tie_among_live_states_goes_to_the_first():
    emissions = [[0.3, 0, 0.7, 0], [0.3, 0, 0.7, 0], [0, 0.7, 0, 0.3], [0, 1e-9, 0, 1 - 1e-9]]
    for k in range(1, 21):
        p, q, transitions = k / 43, (k + 1) / 47, np.full((4, 4), 0.25)
        transitions[:2] = [[(1 - q) / 3], [(1 - p) / 3]]
        transitions[:2, 2] = q, p
        model = compile_text(first_order_xml([p, q, 0, 1 - p - q], transitions, emissions, "abcd"))

        assert model.decode("ab")[0].states.tolist() == [0, 2]
