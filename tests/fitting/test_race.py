"""Many starts, and what a result says of its fit."""

import gc
import math
import pickle
import weakref

import numpy as np
import pytest

import hmmc
from support.building import METHODS, flat

pytestmark = pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")


@pytest.mark.parametrize("method", [*METHODS, "quasi-newton"])
def test_a_seed_gives_one_result_on_any_threads(casino, rolls, method):
    options = {"method": method, "race": 5, "seed": 2, "iterations": 40, "random_start": True}
    one, three = (casino.train(rolls, threads=threads, **options) for threads in (1, 3))

    assert (flat(one.model).tolist(), one.starts) == (flat(three.model).tolist(), three.starts)
    assert len(one.starts) == 5
    assert one.log_likelihood == max(start.log_likelihood for start in one.starts)
    assert one.log_likelihood == pytest.approx(one.model.score(rolls).sum(), rel=1e-13)


@pytest.mark.parametrize("are_brief", [True, False])
def test_the_passes_go_to_the_leaders(casino, rolls, are_brief, monkeypatch):
    monkeypatch.setattr("hmmc_runtime.engine.base.BRIEF_COST", 10**12 * are_brief)
    options = {"seed": 1, "tolerance": 0, "iterations": 70}
    early = casino.train(rolls, restarts=7, **options | {"iterations": 15}).starts

    result = casino.train(rolls, race=7, **options)

    ranks = np.argsort([-start.log_likelihood for start in early])
    assert [result.starts[i] for i in ranks[4:]] == [early[i] for i in ranks[4:]]
    assert sorted(start.iterations for start in result.starts)[:6] == [15] * 4 + [30] * 2
    assert len(result.history) == 70 and result.stop_reason == "iteration limit"


def test_a_race_finds_what_most_starts_miss(casino, rolls):
    best = casino.train(rolls, method="quasi-newton").log_likelihood
    result = casino.train(rolls, method="quasi-newton", race=8, random_start=True, seed=1)
    assert result.log_likelihood > best - 0.1 and result.stop_reason == "converged"


def test_the_models_own_values_are_one_more_start(casino, rolls):
    result = casino.train(rolls, race=3, iterations=0)
    assert [start.iterations for start in result.starts] == [0] * 4
    assert result.starts[0].log_likelihood == pytest.approx(casino.score(rolls).sum())
    assert flat(result.model).tolist() == flat(casino).tolist()


def test_a_race_and_restarts_exclude_each_other(casino):
    with pytest.raises(hmmc.InputError, match="give just one"):
        casino.train("126", race=2, restarts=2)


@pytest.mark.parametrize("iterations", [0, 2, 30])
def test_the_fit_is_that_of_the_returned_model(casino, rolls, iterations):
    result = casino.train(rolls, iterations=iterations, tolerance=0, fix="fair")
    score, n_free = result.model.score(rolls).sum(), 2 + 5

    for each in (pickle.loads(pickle.dumps(result)), result):
        assert each.starts == (pytest.approx((score, iterations)),)
        assert [each.log_likelihood, each.aic, each.bic] == pytest.approx(
            [score, 2 * n_free - 2 * score, n_free * math.log(40_000) - 2 * score], rel=1e-13
        )


@pytest.mark.parametrize("kind", ["diag", "full"])
def test_the_criteria_are_hmmlearns(kind):
    from hmmlearn.hmm import GaussianHMM

    rows = np.random.default_rng(1).normal(size=(200, 2)) + np.repeat([[0], [2]], 100, axis=0)
    peer = GaussianHMM(2, kind, init_params="mc", n_iter=1, random_state=1)
    peer.startprob_, peer.transmat_ = np.array([0.5, 0.5]), np.array([[0.9, 0.1], [0.2, 0.8]])
    model = hmmc.from_hmmlearn(peer.fit(rows, [50, 150]))

    result = model.train(rows, lengths=[50, 150], iterations=0)

    assert [result.aic, result.bic] == pytest.approx(
        [peer.aic(rows, [50, 150]), peer.bic(rows, [50, 150])]
    )


def test_a_list_of_results_keeps_only_a_few_data_sets(casino):
    texts, results, kept = ["123456" + "6" * n for n in range(12)], [], []
    for text in texts:
        kept.append(weakref.ref(data := casino.encode(text)))
        results.append(casino.train(data, iterations=1, pseudocount=1))
    gc.collect()

    assert sum(each() is not None for each in kept) <= 5
    for text, result in zip(texts, results, strict=True):
        assert result.log_likelihood == pytest.approx(result.model.score(text)[0])


def test_a_result_that_cannot_be_scored_still_pickles():
    result = hmmc.compile("pairwise_dna").train(("ACGTACGT", "AC"), band=0, iterations=0)
    assert pickle.loads(pickle.dumps(result)).stop_reason == "iteration limit"
    with pytest.raises(hmmc.InputError, match="band"):
        _ = result.log_likelihood
