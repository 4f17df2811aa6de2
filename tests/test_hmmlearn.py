"""Exchanging models with hmmlearn, which also checks that they mean the same on both sides."""

import sys

import numpy as np
import pytest
from hmmlearn import hmm, vhmm

import hmmc
from support.building import compile_text

START = [0.6, 0.4]
MOVES = [[0.7, 0.3], [0.2, 0.8]]
TABLES = [[0.1, 0.4, 0.5], [0.6, 0.3, 0.1]]
LETTERS = np.random.default_rng(1).integers(3, size=(200, 1))


def with_values(peer):
    peer.startprob_, peer.transmat_, peer.emissionprob_ = map(np.array, (START, MOVES, TABLES))
    return peer


def test_arrays_give_the_probability_worked_by_hand():
    model = hmmc.from_arrays(START, MOVES, TABLES, alphabet="abc", states=["rain", "sun"])
    expected = 0.6 * 0.1 * (0.7 * 0.5 + 0.3 * 0.1) + 0.4 * 0.6 * (0.2 * 0.5 + 0.8 * 0.1)
    assert np.exp(model.score("ac")) == pytest.approx([expected], rel=1e-12)
    assert model.transitions["sun", "rain"] == 0.2


def test_a_fitted_model_scores_and_decodes_as_it_does_in_hmmlearn():
    peer = hmm.CategoricalHMM(2, random_state=3, n_iter=3).fit(LETTERS)
    model = hmmc.from_hmmlearn(peer)
    assert model.score(LETTERS) == pytest.approx([peer.score(LETTERS)], rel=1e-12)
    assert model.decode(LETTERS)[0].log_probability == pytest.approx(peer.decode(LETTERS)[0])
    np.testing.assert_allclose(model.posterior(LETTERS)[0], peer.predict_proba(LETTERS), atol=1e-10)


def test_an_exported_model_trains_on_from_its_values():
    model = hmmc.from_arrays(START, MOVES, TABLES)
    peer = model.to_hmmlearn().set_params(n_iter=4, tol=0).fit(LETTERS, [120, 80])
    ours = model.train([LETTERS[:120], LETTERS[120:]], iterations=4, tolerance=0).model
    for name in ("startprob_", "transmat_", "emissionprob_"):
        np.testing.assert_allclose(getattr(ours.to_hmmlearn(), name), getattr(peer, name), 1e-9)


def test_a_multinomial_model_of_one_trial_is_a_categorical_one():
    peer = with_values(hmm.MultinomialHMM(2, n_trials=1))
    expected = peer.score(np.eye(3, dtype=int)[LETTERS[:, 0]])
    assert hmmc.from_hmmlearn(peer).score(LETTERS) == pytest.approx([expected])


def test_a_variational_model_gives_its_posterior_means():
    peer = vhmm.VariationalCategoricalHMM(2, random_state=3, n_iter=3).fit(LETTERS)
    means = peer.transmat_posterior_ / peer.transmat_posterior_.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(hmmc.from_hmmlearn(peer).to_hmmlearn().transmat_, means)


@pytest.mark.parametrize(
    ("start", "moves"),
    [([1, 0], [[1, 0], [0.5, 0.5]]), ([0, 1], [[0, 1], [1, 0]]), (START, MOVES)],
    ids=["unreachable state", "zeros", "dense"],
)
def test_values_survive_a_file_and_the_way_back(start, moves, tmp_path):
    states = ['<b>&"', r"_$a\b$"]
    hmmc.from_arrays(start, moves, TABLES, states=states, alphabet="<&A").save(tmp_path / "m.xml")
    model = hmmc.compile(tmp_path / "m.xml")
    peer = model.to_hmmlearn()
    assert (model.states, model.alphabet) == (states, ["<", "&", "A"])
    assert peer.startprob_.tolist() == start
    assert peer.transmat_.tolist() == moves
    np.testing.assert_allclose(peer.emissionprob_, TABLES, rtol=1e-15)


def test_more_than_ten_letters_keep_their_numbers():
    table = np.arange(1, 13) / 78
    model = hmmc.from_arrays([1], [[1]], [table])
    assert model.alphabet[10] == "10"
    np.testing.assert_allclose(model.to_hmmlearn().emissionprob_, [table])


def test_dropping_the_end_rescales_the_rows_and_copies_shared_emissions():
    peer = hmmc.compile("extended_casino").to_hmmlearn(drop_end=True)
    np.testing.assert_allclose(peer.transmat_[2], [0.95, 0, 0, 0.05, 0])
    np.testing.assert_allclose(peer.emissionprob_[:, 5], [1 / 6] * 3 + [0.5] * 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": [0.6, 0.6]}, "start sums to 1.2, not 1"),
        ({"start": []}, r"start has shape \(0,\)"),
        ({"transitions": [[1.0]]}, "must be 2 x 2"),
        ({"transitions": [[1, 0], [0, 0]]}, r"transitions\[1\] sums to 0"),
        ({"transitions": [[1], [0, 1]]}, "must be an array of numbers"),
        ({"emissions": [[1, 0], [np.nan, 1]]}, r"emissions\[1, 0\] is nan"),
        ({"emissions": [[1, 0], [-0.5, 1.5]]}, "not a probability"),
        ({"alphabet": "aab"}, "3 distinct names"),
        ({"alphabet": ["a", "b c", "d"]}, "white space"),
        ({"states": ["a", "end"]}, "reserved"),
        ({"states": ["start", "end"]}, "states: the name 'end' is reserved"),
        ({"states": ["a", "b\0"]}, "states: .* cannot be printed"),
    ],
)
def test_bad_arrays_are_refused_with_the_place(changes, message):
    with pytest.raises(hmmc.InputError, match=message):
        hmmc.from_arrays(**{"start": START, "transitions": MOVES, "emissions": TABLES} | changes)


@pytest.mark.parametrize(
    ("peer", "message"),
    [
        (hmm.GMMHMM(2), "not a GMMHMM"),
        (hmm.GaussianHMM(2), "no values yet"),
        (with_values(hmm.MultinomialHMM(2, n_trials=5)), "not a MultinomialHMM"),
        (hmm.CategoricalHMM(2), "no values yet"),
    ],
)
def test_other_hmmlearn_models_are_refused(peer, message):
    with pytest.raises(hmmc.InputError, match=message):
        hmmc.from_hmmlearn(peer)


def gaussian(kind, covariances):
    peer = hmm.GaussianHMM(2, kind)
    peer.startprob_, peer.transmat_, peer.n_features = np.array(START), np.array(MOVES), 2
    peer.means_, peer.covars_ = np.array([[0.0, -1], [2, 3]]), np.array(covariances, float)
    return peer


@pytest.mark.parametrize(
    ("kind", "covariances", "last_sd"),
    [
        ("diag", [[1, 4], [9, 16]], 4),
        ("spherical", [4, 9], 3),
        ("full", [[[1, 0.5], [0.5, 4]], [[9, -2], [-2, 25]]], 5),
        ("tied", [[1, -0.5], [-0.5, 4]], 2),
    ],
)
def test_a_gaussian_model_keeps_its_values_and_its_ties(kind, covariances, last_sd):
    peer = gaussian(kind, covariances)
    model, rows = hmmc.from_hmmlearn(peer, columns="xy"), peer.sample(30, random_state=1)[0]
    assert (model.emissions["1"]["y"]["mean"], model.emissions["1"]["y"]["sd"]) == (3, last_sd)
    assert (back := model.to_hmmlearn()).covariance_type == kind
    assert back.score(rows) == pytest.approx(peer.score(rows), rel=1e-13)


def test_a_poisson_model_keeps_its_values():
    peer = hmm.PoissonHMM(2, random_state=1, n_iter=2).fit(LETTERS.reshape(-1, 2))
    model = hmmc.from_hmmlearn(peer)
    assert model.emissions["1"]["0"]["rate"] == peer.lambdas_[1, 0]
    assert model.to_hmmlearn().lambdas_.tolist() == peer.lambdas_.tolist()


def test_a_variational_gaussian_model_gives_its_posterior_means():
    rows = np.random.default_rng(1).normal(size=(50, 2))
    peer = vhmm.VariationalGaussianHMM(2, random_state=1, n_iter=2).fit(rows)
    back = hmmc.from_hmmlearn(peer).to_hmmlearn()
    np.testing.assert_allclose(back.means_, peer.means_posterior_)
    np.testing.assert_allclose(back.covars_, peer.covars_)


@pytest.mark.parametrize(
    ("means", "columns", "message"),
    [
        ([[0, np.nan], [1, 1]], None, "means_ holds a number that is not finite"),
        (np.zeros((2, 3)), None, r"covars_ has shape \(2, 2\), .* needs \(2, 3\)"),
        (np.zeros((2, 2)), ["a b", "c"], "columns: 'a b' holds white space"),
    ],
)
def test_an_unsound_gaussian_model_is_refused(means, columns, message):
    peer = gaussian("diag", np.ones((2, 2)))
    peer.means_ = means
    with pytest.raises(hmmc.InputError, match=message):
        hmmc.from_hmmlearn(peer, columns=columns)


def one_state(emission="", sequences=1, target="s"):
    return compile_text(
        f'<hmm sequences="{sequences}"><alphabet preset="dna"/>'
        f'<emission name="e" {emission}>uniform</emission><start><to state="s" p="1"/></start>'
        f'<state name="s" emit="e"><to state="{target}" p="1"/></state></hmm>'
    )


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: hmmc.compile("motif_profile"), "state 'before' is silent"),
        (lambda: one_state('order="1"'), "emission 'e' has order 1"),
        (lambda: one_state('x="3"'), "reads 3 letters at once"),
        (lambda: one_state('x="1" y="1"', sequences=2), "reads two sequences"),
        (lambda: one_state(target="end"), "'s' leads only to the end"),
        (lambda: hmmc.compile("methylation"), "has the families 'beta-binomial'"),
    ],
)
def test_what_hmmlearn_cannot_express_is_refused_with_the_reason(make, reason):
    with pytest.raises(hmmc.InputError, match=reason):
        make().to_hmmlearn(drop_end=True)


def test_an_end_state_is_not_dropped_unasked(casino):
    with pytest.raises(hmmc.InputError, match="drop_end=True"):
        casino.to_hmmlearn()


def test_without_hmmlearn_the_error_says_how_to_install_it(casino, monkeypatch):
    monkeypatch.setitem(sys.modules, "hmmlearn.hmm", None)
    with pytest.raises(ImportError, match="pip install hmmlearn"):
        casino.to_hmmlearn(drop_end=True)
