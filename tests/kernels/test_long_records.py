"""Records too long to enumerate: against hmmlearn, worked values, and the other schedules."""

import math
from functools import partial

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM

import hmmc
from support.building import METHODS, assert_same_counts, compile_text, first_order_xml, flat, uncut
from support.toys import SINGLE_SHAPES

every_method = pytest.mark.parametrize("method", METHODS)
DEFAULT_LENGTHS = [1, 2, 7, 40, 333, 334, 900, 64, 65, 512, 3]


def random_arrays(edges, n_letters=4, seed=0):
    random = np.random.default_rng(seed)
    transitions = random.uniform(0.1, 1, edges.shape) * edges
    start = random.dirichlet(np.ones(len(edges)))
    return (
        start,
        transitions / transitions.sum(axis=1, keepdims=True),
        random.dirichlet(np.ones(n_letters), len(edges)),
    )


def peer_of(start, transitions, emissions):
    peer = CategoricalHMM(
        len(start), n_features=emissions.shape[1], n_iter=1, init_params="", implementation="log"
    )
    peer.startprob_, peer.transmat_, peer.emissionprob_ = start, transitions, emissions
    return peer


TOPOLOGIES = {
    "unrolled": (np.ones((3, 3)), 4, DEFAULT_LENGTHS),
    "many letters": (np.ones((3, 3)), 20, DEFAULT_LENGTHS),
    "cut into pieces": (np.ones((3, 3)), 4, [70_000, 150_001, 12]),
    "left to right": (np.eye(4) * 3000 + np.eye(4, k=1), 4, [40_000, 300]),
    "dense loops": (np.ones((19, 19)), 4, DEFAULT_LENGTHS),
    "sparse loops": (
        sum(np.roll(np.eye(70), step, axis=1) for step in (0, 1, 9)),
        4,
        DEFAULT_LENGTHS,
    ),
}


@pytest.fixture(params=TOPOLOGIES)
def problem(request):
    edges, n_letters, lengths = TOPOLOGIES[request.param]
    arrays, random = random_arrays(edges, n_letters), np.random.default_rng(1)
    model = compile_text(first_order_xml(*arrays, "ABCDEFGHIJKLMNOPQRST"[:n_letters]))
    records = [random.integers(0, n_letters, length) for length in lengths]
    return model, records, peer_of(*arrays), np.concatenate(records)[:, None], lengths


@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
@pytest.mark.slow
def test_one_baum_welch_step_matches_hmmlearn(problem):
    model, records, peer, column, lengths = problem
    peer.implementation = "scaling" if peer.transmat_[-1, 0] else "log"

    result = model.train(records, iterations=1)
    peer.fit(column, lengths)

    trained, size = result.model, len(model.states)
    tolerance = 1e-9 if peer.implementation == "scaling" else 1e-7  # sums of logs lose digits
    assert result.history[0].log_likelihood == pytest.approx(peer.monitor_.history[0], rel=1e-11)
    rows = [[trained.transitions[a, b] for b in model.states] for a in ["start", *model.states]]
    np.testing.assert_allclose(
        rows, np.vstack([peer.startprob_, peer.transmat_]), atol=tolerance, rtol=0
    )
    np.testing.assert_allclose(
        [trained.emissions[f"e{i}"] for i in range(size)],
        peer.emissionprob_,
        atol=tolerance,
        rtol=0,
    )


@pytest.mark.slow
def test_scores_paths_and_posteriors_match_hmmlearn(problem):
    model, records, peer, column, lengths = problem
    best, _ = peer.decode(column, lengths)

    paths = model.decode(records, memory="1M")

    assert model.score(records) == pytest.approx(
        [peer.score(record[:, None]) for record in records], rel=1e-11
    )
    assert sum(path.log_probability for path in paths) == pytest.approx(best, rel=1e-11)
    for path, record in zip(paths, records, strict=True):
        states = path.states
        factors = [
            peer.startprob_[states[:1]],
            peer.transmat_[states[:-1], states[1:]],
            peer.emissionprob_[states, record],
        ]
        assert np.log(np.concatenate(factors)).sum() == pytest.approx(
            path.log_probability, rel=1e-11
        )
    np.testing.assert_allclose(
        np.vstack(model.posterior(records, memory="2M")),
        peer.predict_proba(column, lengths),
        atol=1e-7,
    )


@every_method
@pytest.mark.slow
@pytest.mark.builds
def test_schedules_blocks_and_threads_agree(problem, method):
    model, records, *_ = problem
    options = {"method": method, "paths": 2, "seed": 5}
    expected = model.counts(records, schedule="checkpoint", threads=1, **options)

    for schedule, block in [("stream", None), ("stream", 97), ("auto", 300), ("checkpoint", 5)]:
        assert_same_counts(
            model.counts(records, schedule=schedule, block=block, **options), expected
        )
    assert (
        flat(model.counts(records, schedule="checkpoint", threads=3, **options)) == flat(expected)
    ).all()


@every_method
@pytest.mark.parametrize("schedule", ["stream", "checkpoint", "auto"])
def test_a_record_may_end_where_a_block_does_while_others_go_on(schedule, method):
    [shape] = [shape for shape in SINGLE_SHAPES if shape.name == "live states"]
    model = compile_text(shape.toy(3).xml())
    [(longer, _)] = model.generate(length=90, seed=1)

    for record, _ in model.generate(8, length=60, seed=2):
        count = partial(model.counts, [longer, record], method=method, seed=8)
        for block in (20, 30, 60):
            assert_same_counts(count(schedule=schedule, block=block), count(schedule="checkpoint"))


@every_method
@pytest.mark.parametrize("shape", SINGLE_SHAPES, ids=str)
@pytest.mark.slow
def test_every_block_size_gives_the_same_counts(shape, method):
    model = compile_text(shape.toy(3).xml())
    records = [
        record.sequence
        for length in (0, 30, 31, 75)
        for record in model.generate(3, length=length + 4, seed=1)
    ]
    options = {"method": method, "paths": 3, "seed": 8}
    expected = model.counts(records, schedule="checkpoint", **options)

    for block in range(1, 81):
        for schedule in ("stream", "checkpoint", "auto"):
            assert_same_counts(
                model.counts(records, schedule=schedule, block=block, **options), expected
            )


@every_method
@pytest.mark.parametrize("shape", SINGLE_SHAPES, ids=str)
def test_cutting_a_record_changes_nothing(shape, method, monkeypatch):
    model = compile_text(shape.toy(4).xml())
    text = model.generate(length=80_000, seed=2)[0].sequence
    records = [text[:30_000] + "n" * 700 + "r" + text[30_701:], text]
    options = {"priors": [(0, 100, 50_000, "u", 0.5), (0, 100, 50_000, "v", 1)], "gaps": 0}

    def results():
        paths = (
            model.decode(records, **options)
            if method == "viterbi"
            else model.sample(records, seed=1, **options)[1]
        )
        return (
            model.counts(records, method=method, seed=1, **options),
            model.counts(text, method=method, seed=1),
            paths[0].states,
        )

    cut = results()
    with uncut(monkeypatch):
        whole = results()

    assert_same_counts(cut[0], whole[0])
    assert_same_counts(cut[1], whole[1])
    assert np.array_equal(cut[2], whole[2])


@every_method
def test_a_small_budget_carries_some_of_the_counts_in_each_pass(method):
    arrays = random_arrays(np.ones((19, 19)))
    model, record = compile_text(first_order_xml(*arrays, "ABCD")), np.arange(50) % 4
    options = {"method": method, "seed": 1, "schedule": "stream", "block": 1}

    # All 475 counts for 19 states would take more than a megabyte.
    assert_same_counts(
        model.counts(record, memory="300K", **options), model.counts(record, **options)
    )
    with pytest.raises(hmmc.InputError, match=r"needs a memory budget of at least \d+K"):
        model.counts(record, memory="10K", **options)


UNDERFLOW = first_order_xml([0.5, 0.5], np.eye(2), [[0.9, 0.1, 0], [0.1, 0.8, 0.1]], "ACG")


@pytest.mark.slow
@pytest.mark.builds
def test_the_only_viable_path_survives_underflow():
    model, record = compile_text(UNDERFLOW), "A" * 1000 + "G"

    scores = model.score([record, "AC", "A" * 100_000 + "G"])

    assert scores[0] == pytest.approx(-2305.5808, abs=5e-5)
    assert scores[1:] == pytest.approx(
        [math.log(0.085), math.log(0.5) + 100_001 * math.log(0.1)], rel=1e-12
    )
    assert model.decode(record)[0].segments() == [(0, 1001, "s1")]
    assert model.sample(record)[0][0].segments() == [(0, 1001, "s1")]
    assert model.posterior(record)[0] == pytest.approx(np.tile([0, 1], (1001, 1)))


@every_method
@pytest.mark.parametrize("schedule", ["stream", "checkpoint"])
@pytest.mark.parametrize("block", [1, 64, None])
def test_counts_survive_underflow(method, schedule, block):
    counts = compile_text(UNDERFLOW).counts(
        "A" * 1000 + "G", method=method, schedule=schedule, block=block
    )

    assert counts.emissions["e1"] == pytest.approx([1000, 0, 1])
    assert counts.transitions["s0", "s0"] == 0
    assert counts.log_likelihood == pytest.approx(-2305.5808, abs=5e-5)


@pytest.mark.parametrize("shape", SINGLE_SHAPES[2:5], ids=str)
@pytest.mark.parametrize("method", ["baum-welch", "stochastic-em"])
def test_wide_numbers_give_the_same_counts(shape, method):
    """Equal priors on all labels change only the score; these are tiny enough to underflow."""
    model = compile_text(shape.toy(5).xml())
    record = model.generate(length=200, seed=1)[0].sequence
    tiny = [(0, 0, 200, label, 1e-200) for label in "uv"]

    counts = model.counts(record, method=method, seed=1, priors=tiny, block=16, schedule="stream")

    expected = model.counts(record, method=method, seed=1)
    np.testing.assert_allclose(flat(counts), flat(expected), atol=1e-10)
    assert counts.log_likelihood == pytest.approx(
        expected.log_likelihood + 200 * math.log(1e-200), rel=1e-13
    )
