"""Long records of models that do not forget: their joined pieces against one uncut piece."""

import numpy as np
import pytest

import hmmc
from support.building import METHODS, assert_same_counts, compile_text, first_order_xml, uncut
from support.toys import SINGLE_SHAPES

LENGTH = 150_000
STAY = 1 - 1e-5
SIMILAR = [[0.33, 0.33, 0.34], [0.335, 0.33, 0.335]]
SLOW = [[STAY, 1 - STAY], [1 - STAY, STAY]]
SILENT = """<hmm><alphabet symbols="a b c"><ambiguous symbol="n" means="a b c"/></alphabet>
<emission name="x" order="1">0.33 0.33 0.34  0.3 0.3 0.4  0.2 0.4 0.4</emission>
<emission name="y" order="1">0.335 0.33 0.335  0.3 0.3 0.4  0.2 0.4 0.4</emission>
<start><to state="hub" p="1"/></start>
<state name="hub"><to state="s0" p="0.5"/><to state="s1" p="0.4"/><to state="end" p="0.1"/></state>
<state name="s0" emit="x"><to state="s0" p="0.99999"/><to state="hub" p="0.00001"/></state>
<state name="s1" emit="y"><to state="s1" p="0.99999"/><to state="hub" p="0.00001"/></state>
</hmm>"""
MODELS = {
    "slow mixing": first_order_xml([0.5, 0.5], SLOW, SIMILAR, "abc"),
    "ties": first_order_xml([0.5, 0.5], SLOW, [SIMILAR[0]] * 2, "abc"),
    "left to right": first_order_xml([1, 0], [SLOW[0], [0, 1]], SIMILAR, "abc"),
    "silent and orders": SILENT,
}


@pytest.fixture(autouse=True)
def joins_wherever_possible(monkeypatch):
    """Whether they pay depends on the number of lanes."""
    monkeypatch.setattr("hmmc_runtime.engine.single.joins._THREADS_BONUS", 100)


def random_letters(length, seed=1):
    return "".join(np.random.default_rng(seed).choice(list("abc"), length))


def assert_same_results(model, records, monkeypatch, **options):
    def results():
        counts = [
            model.counts(records, method=method, paths=2, seed=3, **more, **options)
            for method in METHODS
            for more in ({}, {"schedule": "stream", "block": 700})
        ]
        drawn = model.sample(records, paths=2, seed=3, **options)
        paths = [*model.decode(records, **options), *(path for each in drawn for path in each)]
        scores, posteriors = model.score(records, **options), model.posterior(records, **options)
        return counts, np.concatenate([path.states for path in paths]), scores, posteriors

    counts, states, scores, posteriors = results()
    with uncut(monkeypatch):
        expected = results()

    for actual, whole in zip(counts, expected[0], strict=True):
        assert_same_counts(actual, whole, rtol=1e-8)
    np.testing.assert_array_equal(states, expected[1])
    np.testing.assert_allclose(scores, expected[2], rtol=1e-12)
    np.testing.assert_allclose(np.vstack(posteriors), np.vstack(expected[3]), atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_joined_pieces_give_what_one_piece_gives(name, monkeypatch, told):
    model = compile_text(MODELS[name])
    records = [random_letters(LENGTH), "abc", random_letters(LENGTH // 3, seed=2)]

    assert "joined by transfers" in told(model.counts, records)
    assert_same_results(model, records, monkeypatch)


@pytest.mark.parametrize("name", ["slow mixing", "silent and orders"])
def test_windows_and_joins_mix_where_labels_make_the_model_forget(name, monkeypatch, told):
    model, record = compile_text(MODELS[name]), random_letters(LENGTH)
    labels = [(0, at, at + 5, f"s{at // 9000 % 2}") for at in range(0, LENGTH // 2, 100)]

    log = told(model.counts, record, labels=labels)

    assert "joined by transfers" in log and "cuts: 0 of" not in log
    assert_same_results(model, [record], monkeypatch, labels=labels)


@pytest.mark.parametrize("shape", SINGLE_SHAPES, ids=str)
def test_every_kind_of_state_can_be_joined(shape, monkeypatch, told):
    """These models forget, so the search for cuts is made to fail."""
    monkeypatch.setattr(
        "hmmc_runtime.engine.single.cuts.CutSearch.search",
        lambda search, _: search.give_up(search.candidates.numbers) or search._holding,
    )
    monkeypatch.setattr("hmmc_runtime.engine.single.pieces._USUAL_PIECE", 5000)  # for one lane
    model = compile_text(shape.toy(4).xml())
    letters = np.array(list(model.generate(length=20_000, seed=2)[0].sequence))
    letters[::97], letters[4990:5010] = "n", "n"
    options = {"priors": [(0, 100, 9000, "u", 0.5), (0, 100, 9000, "v", 1)], "gaps": 0}

    assert "joined by transfers" in told(model.counts, "".join(letters), **options)
    assert_same_results(model, ["".join(letters)], monkeypatch, **options)


@pytest.mark.parametrize("method", METHODS)
def test_a_joined_record_without_a_path_is_named_at_its_place(method):
    model, record = compile_text(MODELS["left to right"]), random_letters(LENGTH)
    labels = [(0, 50_000, 50_001, "s1"), (0, 120_000, 120_001, "s0")]

    assert model.score(record, labels=labels) == [-np.inf]
    with pytest.raises(hmmc.ImpossibleRecordError, match="position 120001: no path"):
        model.counts(record, method=method, labels=labels)


@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
@pytest.mark.parametrize("method", METHODS)
def test_training_on_joined_pieces_is_that_on_one(method, monkeypatch):
    model, record = compile_text(MODELS["slow mixing"]), random_letters(LENGTH)
    options = {"method": method, "iterations": 12, "tolerance": 0, "seed": 1, "pseudocount": 1e-3}

    joined = model.train(record, **options).history
    with uncut(monkeypatch):
        whole = model.train(record, **options).history

    assert [s.log_likelihood for s in joined] == pytest.approx(
        [s.log_likelihood for s in whole], rel=1e-11
    )
