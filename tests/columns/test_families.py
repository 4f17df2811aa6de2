"""Every family against scipy.stats and the enumeration of paths."""

import numpy as np
import pytest
from scipy import optimize, special

import hmmc
from support.building import METHODS, compile_as, compile_text, uncut
from support.densities import Chain, Use, every_family

pytestmark = pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")


@pytest.fixture(scope="module")
def model():
    return compile_text(every_family().xml())


@pytest.fixture(params=["tabled", "computed"])
def either_way(request, monkeypatch):
    if request.param == "computed":
        monkeypatch.setattr("hmmc_runtime.io.rows.MOST_DISTINCT", 0)


def drawn(model, lengths, missing=0.2, seed=1):
    random, exposure = np.random.default_rng(seed), model.columns.index("e")
    records = [model.generate(length=n, seed=seed + i)[0].sequence for i, n in enumerate(lengths)]
    for rows in records:
        rows[:, exposure] = random.choice([0, 0.3, 1, 1.7], len(rows))
        rows[random.random(rows.shape) < missing] = np.nan
    return records


def numbers_of(tables):
    """All of a model, or of its counts."""
    parts = [
        np.ravel(value)
        for emission in tables.emissions.values()
        for column in emission.values()
        for value in column.values()
    ]
    return np.concatenate([list(tables.transitions.values()), *parts])


@pytest.mark.parametrize("form", ["written out", "by a matrix"])
def test_scores_paths_posteriors_and_counts(form, either_way, monkeypatch):
    chain = every_family()
    model = compile_as(form, chain.xml(), monkeypatch)
    records = drawn(model, [1, 2, 3, 4, 5, 6, 6, 6, 5])
    records[-1][2] = np.nan
    everything, posteriors = map(chain.all_paths, records), list(map(chain.posteriors, records))

    results = model.score(records), model.decode(records), model.sample(records, seed=1)
    for (paths, logs), score, best, [sampled] in zip(everything, *results, strict=True):
        assert score == pytest.approx(special.logsumexp(logs), abs=1e-11)
        assert best.states.tolist() == paths[logs.argmax()].tolist()
        assert best.log_probability == pytest.approx(logs.max(), abs=1e-10)
        own = logs[(paths == sampled.states).all(axis=1)]
        assert sampled.log_probability == pytest.approx(own[0], abs=1e-11)
    np.testing.assert_allclose(
        np.vstack(model.posterior(records)), np.vstack(posteriors), atol=1e-12
    )
    rows = np.vstack(records)
    visits = {
        "baum-welch": np.vstack(posteriors),
        "viterbi": np.eye(3)[np.concatenate([path.states for path in results[1]])],
        "stochastic-em": np.eye(3)[np.concatenate([path.states for [path] in results[2]])],
    }
    for method, weights in visits.items():
        for options in ({}, {"schedule": "stream", "block": 2}):
            counts = model.counts(records, method=method, seed=1, **options)
            for name in ("mark", "trials", "x", "t"):
                values, found = rows[:, model.columns.index(name)], counts.emissions["s1"][name]
                expected = weights[:, 1] @ np.transpose([~np.isnan(values), np.nan_to_num(values)])
                assert [found["count"], found["sum"]] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_schedules_threads_and_cuts_change_nothing(model, method, either_way, monkeypatch):
    records = drawn(model, [8000, 100, 7])
    options = {"method": method, "iterations": 1, "paths": 2, "seed": 1}
    with uncut(monkeypatch):
        expected = model.train(records, schedule="checkpoint", threads=1, **options)

    for more in ({}, {"schedule": "stream", "block": 300}, {"block": 50, "threads": 2}):
        result = model.train(records, **options, **more)
        assert result.history[0].log_likelihood == pytest.approx(
            expected.history[0].log_likelihood, rel=1e-12
        )
        np.testing.assert_allclose(numbers_of(result.model), numbers_of(expected.model), 1e-4, 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_values_are_recovered_from_generated_data(model, method):
    [rows] = drawn(model, [60_000], missing=0)
    rows[:, model.columns.index("e")] = 1
    rows[np.random.default_rng(2).random(rows.shape) < 0.05] = np.nan

    result = compile_text(every_family(0.4).xml()).train(rows, method=method, iterations=25, seed=1)

    np.testing.assert_allclose(numbers_of(result.model)[3:], numbers_of(model)[3:], 0.15, 0.04)
    if method != "stochastic-em":
        assert np.diff([step.log_likelihood for step in result.history]).min() > -1e-6


@pytest.mark.parametrize("state", [0, 1])
@pytest.mark.slow
def test_with_known_states_each_family_reaches_its_maximum(model, state):
    [rows] = drawn(model, [600], missing=0.1)
    rows[:, model.columns.index("n")] *= 1000  # far from its start
    columns = dict(zip(model.columns, rows.T, strict=True))

    with pytest.warns(hmmc.HmmcWarning):
        trained = model.train(rows, labels=[(0, 0, 600, f"s{state}")], tolerance=1e-9).model

    for use in every_family().states[state]:
        found = [trained.emissions[f"s{state}"][name] for name in use.of.split()]
        values = {name: found[0][name] for name in use.values}
        if len(found) > 1:
            values["mean"] = [each["mean"] for each in found]

        def loss(changes, use=use, values=values):
            """After a change of scale in each number, or along one direction for several."""
            moved = {
                n: np.multiply(v, np.exp(d))
                for (n, v), d in zip(values.items(), changes, strict=True)
            }
            if use.family == "categorical":
                moved["p"] = special.softmax(np.log(values["p"]) + changes[0] * np.arange(3))
            return -Use(use.family, use.of, moved, use.helper).log_densities(columns).sum()

        unmoved = np.zeros(len(values))
        simplex = np.vstack([unmoved, 1e-3 * np.eye(len(values))])
        best = optimize.minimize(
            loss, unmoved, method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": 25}
        )
        assert best.fun > loss(unmoved) - 1e-6, use


def one_column(family, states, moves=((0.9, 0.1), (0.2, 0.8)), helper=None, of="n"):
    return Chain([0.5, 0.5], moves, [[Use(family, of, values, helper)] for values in states])


POISSON = one_column("poisson", [{"rate": 5000}, {"rate": 20_000}])
NORMAL = one_column("normal", [{"mean": 0, "sd": 1}, {"mean": 3, "sd": 0.1}])


@pytest.mark.parametrize(
    "moves", [[[0.9, 0.1], [0.2, 0.8]], [[1 - 1e-250, 1e-250], [0.5, 0.5]], [[0.9, 0.1], [0, 1]]]
)
@pytest.mark.slow
def test_densities_that_underflow_lose_no_path(moves, either_way, told):
    chain = one_column("poisson", [{"rate": 5000}, {"rate": 20_000}], moves)
    model = compile_text(chain.xml())
    counts = np.array([20_000, 5000, 0, 4_200_000, 5100, 4900, 19_000, 5000, 5000.0])

    assert model.score(counts)[0] == pytest.approx(chain.score(counts), rel=1e-13)
    np.testing.assert_allclose(model.posterior(counts)[0], chain.posteriors(counts), atol=1e-9)
    assert ("wide numbers" in told(model.counts, counts)) == (np.min(moves) < 1e-200)
    paths, logs = chain.all_paths(counts)
    labelled = model.score(counts, labels=[(0, 0, 4, "s0")])[0]
    assert labelled == pytest.approx(special.logsumexp(logs[~paths[:, :4].any(axis=1)]), rel=1e-13)


@pytest.mark.parametrize("outlier", [1e6, -1e30, 1e154, 1e200, -1.7e308])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_an_outlier_of_any_size_gives_finite_results(model, outlier, method):
    [rows] = drawn(model, [200])
    for at, name in enumerate(["x", "u", "t"]):
        rows[50 + at, model.columns.index(name)] = outlier

    result = model.train(rows, method=method, iterations=4, seed=1)

    assert np.isfinite([*model.score(rows), model.decode(rows)[0].log_probability]).all()
    assert np.isfinite([*result.model.score(rows), *numbers_of(result.model)]).all()


def test_a_large_mean_costs_the_variance_no_digits():
    noise = np.random.default_rng(1).normal(size=5000)
    chain = one_column("normal", [{"mean": 1e9, "sd": 2}, {"mean": 1e9 + 1e6, "sd": 2}])

    trained = compile_text(chain.xml()).train(1e9 + np.append(noise, noise + 1e6)).model

    assert [e["n"]["sd"] for e in trained.emissions.values()] == pytest.approx(
        [noise.std()] * 2, 1e-7
    )


def test_a_variance_that_collapses_meets_a_floor_and_names_its_state():
    values = np.where(np.arange(300) % 30 < 10, 3, np.random.default_rng(1).normal(size=300))

    with pytest.warns(hmmc.HmmcWarning, match="in state 's1', the variance of 'n' has collapsed"):
        result = compile_text(NORMAL.xml()).train(values)

    assert 0 < result.model.emissions["s1"]["n"]["sd"] < 1e-4 and result.stop_reason == "converged"


def test_given_likelihoods_and_plain_helpers(either_way):
    states = [
        [
            Use("given", "like", {}),
            Use("binomial", "k", {"p": 0.0}, 4),
            Use("poisson", "n", {"rate": 2}, "e"),
        ],
        [
            Use("given", "log", {"log": True}),
            Use("beta-binomial", "k", {"p": 0.5, "size": 1e7}, 4),
            Use("negative-binomial", "n", {"mean": 3, "size": 0.01}),
        ],
    ]
    chain = Chain([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], states)
    nan, inf = np.nan, np.inf
    rows = np.array(
        [
            [0, 2, 0, 1e-320, -3],
            [7, 0.5, 4, 0, -800],
            [300, 9, 0, 1e300, -inf],
            [nan] * 5,
            [1, 0, 0, 0.5, nan],
        ]
    )
    model = compile_text(chain.xml())

    assert model.score(rows)[0] == pytest.approx(chain.score(rows), abs=1e-6)
    assert model.score(np.array([[0, 1, 0, 0, -inf]])) == [-inf]
    with pytest.raises(hmmc.InputError, match="cannot generate: column 'like' is <given>"):
        model.generate(length=3)


TIED = """<hmm><column name="n"/><column name="x"/><column name="call" symbols="AA AB BB"/>
<parameter name="depth" value="2" max="100"/><parameter name="sd" value="3" max="1e6"/>
<parameter name="f" value="0.5"/>
<emission name="one"><poisson of="n" rate="depth"/><normal of="x" mean="-1" sd="sd"/>
  <categorical of="call" p="f * f   2*f*(1 - f)   (1-f)*(1-f)"/></emission>
<emission name="two"><poisson of="n" rate="2 * depth"/>
  <normal of="x" mean="1" sd="sd" fix="mean"/>
</emission>
<start><to state="hub" p="1"/></start>
<state name="hub"><to state="one" p="f"/><to state="two" p="1-f"/></state>
<state name="one" emit="one"><to state="hub" p="1"/></state>
<state name="two" emit="two"><to state="hub" p="1"/></state></hmm>"""


def test_formulas_tie_states_and_transitions_at_their_joint_maximum(folder):
    random = np.random.default_rng(1)
    n, x, calls = random.poisson(30, 300), random.normal(2, 5, 300), random.integers(3, size=300)
    labels = [(0, 0, 100, "one"), (0, 100, 300, "two")]

    trained = (
        compile_text(TIED).train(np.transpose([n, x, calls]), labels=labels, iterations=1).model
    )
    trained.save("saved.xml")

    squares = ((x[:100] - x[:100].mean()) ** 2).sum() + ((x[100:] - 1) ** 2).sum()
    expected = {
        "depth": n.sum() / 500,
        "sd": (squares / 300) ** 0.5,
        "f": (300 - calls[:100].sum()) / 500,
    }
    assert dict(trained.parameters) == pytest.approx(expected, rel=1e-6)
    assert trained.emissions["one"]["x"]["mean"] == pytest.approx(x[:100].mean(), rel=1e-6)
    assert trained.emissions["two"]["x"]["mean"] == 1
    assert (numbers_of(hmmc.compile("saved.xml")) == numbers_of(trained)).all()
    assert 'p="f * f   2*f*(1 - f)   (1-f)*(1-f)"' in (folder / "saved.xml").read_text()


BESIDE = """<hmm gaps="3"><alphabet preset="dna"/><column name="n"/>
<emission name="base" order="1">0.1 0.2 0.3 0.4  0.25 0.25 0.25 0.25
  0.7 0.1 0.1 0.1  0.4 0.4 0.2 0</emission>
<emission name="a" order="1"><factor from="base" take="0" at="0"/>
  <poisson of="n" rate="2"/></emission>
<emission name="b"><poisson of="n" rate="9"/></emission>
<start><to state="a" p="0.5"/><to state="b" p="0.5"/></start>
<state name="a" emit="a"><to state="a" p="0.9"/><to state="b" p="0.1"/></state>
<state name="b" emit="b"><to state="a" p="0.2"/><to state="b" p="0.8"/></state></hmm>"""


def test_a_state_reads_a_letter_and_a_number_at_once():
    model, counts = compile_text(BESIDE), np.array([1, 3, np.nan, 12, 2.0])
    chain = one_column("poisson", [{"rate": 2}, {"rate": 9}])
    paths, logs = chain.all_paths(counts)
    letters = np.array([(0.1 + 0.25 + 0.7 + 0.4) / 4, 0.2, 1, (0.4 + 0.25 + 0.1) / 4, 0])  # ACNTT
    with np.errstate(divide="ignore"):
        logs += np.log(np.where(paths == 0, letters, 1)).sum(axis=1)

    assert model.score(("ACNTT", counts))[0] == pytest.approx(special.logsumexp(logs))
    assert model.score({"letter": list("ACNTT"), "n": counts}) == model.score(("ACNTT", counts))
    found = model.counts(("ACNTT", counts)).emissions["a"]["letter"]
    assert found.sum() == pytest.approx(special.softmax(logs) @ (paths == 0).sum(axis=1))
    [[sampled]] = model.sample(("ACNTT", counts), seed=1)
    assert sampled.log_probability == pytest.approx(logs[(paths == sampled.states).all(axis=1)][0])
    gapped = model.decode(("ANNNANNNA", [1, *[np.nan] * 3, 1, np.nan, 4, np.nan, 1]))[0]
    assert (gapped.states == -1).tolist() == [False, *[True] * 3, *[False] * 5]
    text, rows = model.generate(length=7, seed=1)[0].sequence
    assert (len(text), rows.shape) == (7, (7, 1))


def test_missing_rows_make_gaps():
    model, values = (
        compile_text(NORMAL.xml()),
        np.array([0, 3, np.nan, np.nan, np.nan, 3, 0, np.nan, 1]),
    )

    assert model.score(values, gaps=3) == pytest.approx(
        NORMAL.score(values[:2]) + NORMAL.score(values[5:])
    )
    assert model.decode(values, gaps=3)[0].states.tolist() == [0, 1, -1, -1, -1, 1, 0, 0, 0]


@pytest.mark.parametrize("method", METHODS)
def test_a_record_that_does_not_forget_is_joined(method, monkeypatch, told):
    monkeypatch.setattr("hmmc_runtime.engine.single.joins._THREADS_BONUS", 100)
    slow = [[1 - 1e-6, 1e-6], [1e-6, 1 - 1e-6]]
    model = compile_text(
        one_column("normal", [{"mean": m, "sd": 1} for m in (0, 0.005)], slow).xml()
    )
    values, options = np.random.default_rng(1).normal(size=100_000), {"method": method, "seed": 1}

    assert "joined by transfers" in told(model.counts, values, **options)
    joined = model.counts(values, **options)
    with uncut(monkeypatch):
        whole = model.counts(values, **options)

    assert joined.log_likelihood == pytest.approx(whole.log_likelihood, rel=1e-12)
    np.testing.assert_allclose(numbers_of(joined), numbers_of(whole), 1e-7, 1e-7)


def test_random_starts_fit_the_data_and_keep_what_is_fixed(model):
    [rows] = drawn(model, [3000])

    start = model.train(rows, random_start=True, iterations=0, seed=1, fix="s2").model
    best = model.train(rows, random_start=True, restarts=2, iterations=15, seed=1).model

    assert all(
        start.emissions["s0"][c] != model.emissions["s0"][c] for c in ("mark", "n", "x", "t")
    )
    assert start.emissions["s2"]["x"] == model.emissions["s2"]["x"]
    assert best.score(rows) > model.score(rows)
