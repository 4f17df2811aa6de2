"""Transitions that vary along a record, against the textbook's recurrences."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

import hmmc
from hmmc_runtime.export.diagram import to_dot
from hmmc_runtime.toolkit.parts import parts_of
from support.building import METHODS, assert_same_counts, compile_as, compile_text, run, uncut
from support.textbook import textbook
from support.texts import edited, faults_of, read, saved

pytestmark = pytest.mark.slow

MODEL = """<hmm><column name="x"/><column name="gc"/>
<parameter name="rate" value="0.002" max="10"/><parameter name="slope" value="1" min="-9" max="9"/>
<distribution name="next" over="a b">0.7 0.3</distribution>
<emission name="a"><normal of="x" mean="0" sd="1" train="false"/></emission>
<emission name="b"><normal of="x" mean="2" sd="1" train="false"/></emission>
<start><to state="a" p="sqrt(gc)"/><to state="b" p="1-gc^0.5"/></start>
<state name="a" emit="a"><to state="a" p="1-next[b]*(1-exp(-rate*distance))"/>
  <to state="b" p="next[b]*(1-exp(-rate*distance))"/></state>
<state name="b" emit="b"><to state="hub" p="1"/></state>
<state name="hub"><to state="a" p="0.5/(1+exp(1-slope*log(gc)))"/>
  <to state="b" p="1-0.5/(1+exp(1-slope*log(gc)))"/></state></hmm>"""
START = 0.002, 1, 0.3


def matrices(frame, rate, slope, share):
    gc, distances = frame.gc.to_numpy(), np.diff(frame.position)
    leave, back = share * -np.expm1(-rate * distances), 0.5 / (1 + np.e / gc[1:] ** slope)
    moves = np.stack([1 - leave, leave, back, 1 - back], axis=1).reshape(-1, 2, 2)
    return [gc[0] ** 0.5, 1 - gc[0] ** 0.5], moves


def expected(frame, numbers=START):
    return textbook(*matrices(frame, *numbers), norm.logpdf(frame.x.to_numpy()[:, None], [0, 2]))


def drawn(length, seed, numbers=(0.01, 2, 0.4)):
    random = np.random.default_rng(seed)
    steps = random.geometric(0.01, length) - 1
    frame = pd.DataFrame({"position": 1 + steps.cumsum(), "gc": random.uniform(0.1, 0.9, length)})
    states = [0]
    for moves, draw in zip(matrices(frame, *numbers)[1], random.random(length), strict=False):
        states.append(int(draw < moves[states[-1], 1]))
    return frame.assign(x=random.normal(2 * np.array(states)))


def numbers_of(model):
    return [model.parameters[name] for name in ("rate", "slope", "next[b]")]


@pytest.fixture(scope="module")
def model():
    return compile_text(MODEL)


@pytest.fixture(scope="module")
def frames():
    return [drawn(length, seed) for seed, length in enumerate([1, 2, 7, 300, 300, 90])]


@pytest.mark.parametrize("form", ["written out", "by lists"])
def test_scores_paths_posteriors_and_counts(form, frames, monkeypatch):
    model, books = compile_as(form, MODEL, monkeypatch), [*map(expected, frames)]

    assert model.score(frames) == pytest.approx([each.score for each in books], rel=1e-12)
    best = [path.log_probability for path in model.decode(frames)]
    assert best == pytest.approx([each.best for each in books], rel=1e-11)
    for found, each in zip(model.posterior(frames), books, strict=True):
        assert found[:, :2] == pytest.approx(each.posteriors, abs=1e-10)
    for options in (
        {},
        {"schedule": "checkpoint", "block": 16},
        {"schedule": "stream", "block": 3},
    ):
        counts = model.counts(frames, **options).transitions
        found = [counts[move] for move in itertools.product(["a", "hub"], "ab")]
        assert found == pytest.approx(sum(each.moves.sum(axis=0) for each in books).ravel())
        for method, paths in (
            ("viterbi", model.decode(frames)),
            ("stochastic-em", [path for [path] in model.sample(frames, seed=1)]),
        ):
            counts = model.counts(frames, method=method, seed=1, **options).transitions
            moves = [move for path in paths for move in itertools.pairwise(path.states.tolist())]
            assert (counts["a", "b"], counts["hub", "a"]) == (
                moves.count((0, 1)),
                moves.count((2, 0)),
            )


def test_every_path_has_the_probability_that_enumeration_gives_it(model, frames):
    (start, moves), x = matrices(frames[2], *START), frames[2].x.to_numpy()
    logs = {
        states: np.log(start[states[0]] * moves[range(6), states[:-1], states[1:]].prod())
        + norm.logpdf(x, 2 * np.array(states)).sum()
        for states in itertools.product([0, 1], repeat=7)
    }

    [best], [samples] = (
        model.best_paths(frames[2], paths=500),
        model.sample(frames[2], paths=40, seed=1),
    )

    assert [path.log_probability for path in best] == pytest.approx(sorted(logs.values())[::-1])
    for path in (*best, *samples):
        assert path.log_probability == pytest.approx(logs[tuple(path.states[path.states < 2])])


def test_the_gradient_is_that_of_the_score(model, frames):
    found = model.gradient(
        frames, weights=[1, 1, 1, 0, 2, 1], schedule="stream", block=20
    ).parameters

    for name, step in zip(("rate", "slope", "next[b]"), 1e-6 * np.diag(START), strict=True):
        up, down = ([expected(f, START + sign * step).score for f in frames] for sign in (1, -1))
        slope = np.subtract(up, down) @ [1, 1, 1, 0, 2, 1] / (2 * step.sum())
        assert found[name] == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("bound", ["enter", "leave"])
@pytest.mark.slow
def test_a_transition_that_is_0_still_shows_its_slope(bound):
    sites = pd.DataFrame({"pos": [1, 1000, 5000, 9000], "autozygous": [0.01, 0.5, 0.9, 0.1]})
    sites["hardy_weinberg"] = [0.5, 0.2, 0.1, 0.7]
    at, near = (hmmc.compile("autozygosity").replace(parameters={bound: x}) for x in (0, 1e-10))
    slope = (near.score(sites)[0] - at.score(sites)[0]) / 1e-10
    assert at.gradient(sites).parameters[bound] == pytest.approx(slope, rel=1e-4)


DECAYING = """<hmm><column name="x"/><parameter name="r" value="0"/>
<emission name="a"><poisson of="x" rate="1"/></emission>
<emission name="b"><poisson of="x" rate="3"/></emission><start><to state="a" p="1"/></start>
<state name="a" emit="a"><to state="a" p="exp(-r*distance)"/><to state="b" p="1-exp(-r*distance)"/>
</state><state name="b" emit="b"><to state="b" p="1"/></state></hmm>"""


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1000])
def test_a_rate_of_0_under_exp_shows_its_slope(unit):
    model = read(DECAYING.replace("*distance", f"*distance/{unit}"))
    found = model.gradient(pd.DataFrame({"pos": [1, 6], "x": [0, 4]})).parameters["r"]
    assert found == pytest.approx(5 / unit * (3**4 * np.exp(-2) - 1))


@pytest.mark.slow
def test_a_nudge_that_draws_the_paths_leaves_the_other_slopes_alone():
    likely = np.repeat([1e-3, 1, 1e-3, 1], 40)
    sites = pd.DataFrame({"pos": range(1, 16_000, 100), "autozygous": likely})
    sites["hardy_weinberg"] = likely[::-1]
    model = hmmc.compile("autozygosity").replace(parameters={"enter": 0, "leave": 1e-6})
    up, down = (model.replace(parameters={"leave": 1e-6 + x}) for x in (1e-10, -1e-10))
    slope = (up.score(sites)[0] - down.score(sites)[0]) / 2e-10
    found = model.gradient(sites).parameters
    assert found["leave"] == pytest.approx(slope, rel=1e-4)
    assert found["enter"] > 1e20


def test_a_wrong_sign_gets_a_warning():
    with pytest.warns(hmmc.HmmcWarning, match=":4: one of the transitions from 'a' is below 0"):
        read(DECAYING.replace("(-r", "(r").replace('value="0"', 'value="0.1"'))


def test_an_iteration_reaches_the_maximum_of_its_objective(model):
    frame = drawn(1500, 1)
    uses = expected(frame).moves

    def loss(point):
        moves = matrices(frame, np.exp(point[0]), *point[1:])[1]
        return -(uses * np.log(moves + (uses == 0))).sum()

    start = [np.log(START[0]), *START[1:]]
    best = minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-7})

    rate, *others = numbers_of(model.train(frame, iterations=1).model)
    gain = loss(start) - loss([np.log(rate), *others])
    assert gain == pytest.approx(loss(start) - best.fun, rel=1e-5)


@pytest.mark.parametrize("method", [*METHODS, "quasi-newton"])
def test_training_recovers_the_values(model, method):
    data = model.encode([drawn(4000, seed) for seed in range(8)])

    result = model.train(data, method=method, seed=1, iterations=30)

    scores = [step.log_likelihood for step in result.history]
    assert method == "stochastic-em" or np.diff(scores).min() > -1e-7
    if method != "viterbi":  # whose estimates are biased
        errors = result.model.standard_errors(data).parameters if method == "quasi-newton" else None
        assert numbers_of(result.model) == pytest.approx([0.01, 2, 0.4], rel=0.2)
        assert not errors or 0.01 < errors["slope"] / 2 < 0.1
    for copy in (read(saved(result.model)), pickle.loads(pickle.dumps(result.model))):
        assert copy.score(data).sum() == pytest.approx(result.log_likelihood, rel=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_record_is_cut(model, method, told, monkeypatch):
    data, options = model.encode(drawn(20_000, 1)), {"method": method, "seed": 1}

    log, counts = told(model.counts, data, **options), model.counts(data, **options)

    assert "hold by windows" in log and "fall-back" not in log, log
    with uncut(monkeypatch):
        assert_same_counts(counts, model.counts(data, **options))


LETTERS = """<hmm><alphabet symbols="H T"/><column name="d"/>
<parameter name="rate" value="0.001"/>
<emission name="h" train="false">1 0</emission><emission name="t" train="false">0 1</emission>
<start><to state="h" p="1"/></start>
<state name="h" emit="h"><to state="h" p="1-rate*d"/><to state="t" p="rate*d"/></state>
<state name="t" emit="t"><to state="h" p="1"/></state></hmm>"""


@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
@pytest.mark.parametrize("options", [{}, {"method": "quasi-newton"}, {"restarts": 4, "seed": 1}])
def test_training_keeps_every_row_a_distribution(options):
    """No path takes the row at the last position, but it still bounds the rate by 1/100."""
    model, record = compile_text(LETTERS), ("HTHTHTH", np.array([1, 1, 1, 1, 1, 1, 100.0]))
    model = model.replace(parameters={"rate": 0.006})

    rate = model.train(record, **options).model.parameters["rate"]

    assert 0.009 < rate <= 0.01 * (1 + 1e-8)


def test_densities_that_underflow_lose_no_path_at_a_distance_of_0():
    model = hmmc.compile("autozygosity")
    frame = pd.DataFrame({"position": [1, 5, 5, 5, 9], "autozygous": [1, 1e-200, 1, 1, 1.0]})
    frame["hardy_weinberg"] = [1, 1, 1e-150, 1e-150, 1]

    assert model.score(frame) == pytest.approx(np.log(0.5e-200), rel=1e-8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("c\t30\t0\tNA", "'gc' is missing, but the transitions from 'hub' need it"),
        ("c\t30\t0\t-1", "the transition from 'hub' to 'a', 0.5/.*, has no value here"),
        ("c\t19\t0\t0.5", "the position steps back by 1"),
        ("d\t1\t0\t4", "the transition from 'start' to 'a', sqrt.gc., is 2 here"),
    ],
)
def test_a_row_that_is_no_distribution_is_named(model, line, cause, tmp_path):
    file = tmp_path / "t.tsv"
    file.write_text(f"chrom\tposition\tx\tgc\nc\t20\t0\t0.5\nc\t20\t1\t0.5\n{line}\n")

    with pytest.raises(hmmc.InputError, match=f"t.tsv:4: {cause}"):
        model.score(file)
    for call in (model.score, model.decode, model.train, model.sample):
        with pytest.raises(hmmc.InputError, match=rf"record '.', row \d \(position \d+\): {cause}"):
            call(pd.read_csv(file, sep="\t"))


def test_gaps_and_lengths_begin_afresh(model, frames):
    first, second = frames[3], frames[5]
    gap = pd.DataFrame({"position": [first.position.max()] * 3})
    scores = model.score([first, second])

    assert model.score(pd.concat([first, gap, second]), gaps=3) == pytest.approx(scores.sum())
    assert model.score(pd.concat([first, second]), lengths=[300, 90]) == pytest.approx(scores)


def test_without_coordinates_and_in_generated_records_all_is_1(model):
    [(rows, path)] = model.generate(length=50, seed=1)

    frame = pd.DataFrame({"x": rows[:, 0], "gc": rows[:, 1], "position": range(1, 51)})
    assert (frame.gc == 1).all() and path.log_probability <= expected(frame).best + 1e-9
    assert model.score(rows) == pytest.approx(expected(frame).score)
    assert model.transitions["a", "b"] == pytest.approx(0.3 * (1 - np.exp(-0.002)))


def test_the_commands_show_and_resume_it(frames, folder):
    (folder / "m.xml").write_text(MODEL)
    frames[3].to_csv("t.csv", index=False)
    frames[3].assign(position=2 * frames[3].position).to_csv("wider.csv", index=False)
    compiled, _, entries = parts_of(read(MODEL))

    assert "1-gc^0.5" in to_dot(compiled, entries, hide_below=0.9)
    assert "vary along the record, from: 'start', 'a', 'hub'" in run("check", "m.xml").stdout
    read(MODEL).train(folder / "t.csv", iterations=2, resume="run.json")
    with pytest.raises(hmmc.InputError, match="sequences"):
        read(MODEL).train(folder / "wider.csv", iterations=3, resume="run.json")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"hub" p="1"/>', '"hub" p="gc"/><to state="a" p="1-gc"/>', "leads to no position"),
        ("1-gc^0.5", "1-distance", "no position comes before"),
        ('"b" p="next[b]*', '"b" pseudocount="1" p="next[b]*', "a pseudocount has no position"),
        ('"b" p="next[b]*', '"b" p="0.1+next[b]*', "sum to 1.1, not 1"),
        ('"b" p="next[b]*', '"b" p="0.3*', "would not after training"),
        ("sqrt(gc)", "sqrt(gcc)", "unknown name 'gcc'"),
        ("sqrt(gc)", "gc[a]", "has no outcomes"),
        ('mean="2"', 'mean="distance"', "only a transition"),
    ],
)
def test_a_fault_has_a_place_and_a_fix(old, new, cause):
    [fault] = faults_of(edited(MODEL, old, new))

    assert cause in fault.cause and fault.place.line > 1 and fault.fix


def test_a_row_must_be_a_distribution_at_some_whole_distance():
    old = 'p="next[b]*(1-exp(-rate*distance))"'
    [fault] = faults_of(edited(MODEL, old, 'p="next[b]*rate*distance"', "0.002", "0.1"))

    assert "at a distance of 1, not 1" in fault.cause


@pytest.mark.parametrize("method", ["baum-welch", "quasi-newton"])
def test_training_arrives_from_starts_whose_first_step_is_far_too_long(method):
    stay = "exp(-(rate*distance)^shape)"
    model = compile_text(f"""<hmm><column name="x"/>
    <parameter name="rate" value="1" max="10"/>
    <parameter name="shape" value="1" min="0.1" max="10"/>
    <emission name="a"><normal of="x" mean="0" sd="1" train="false"/></emission>
    <emission name="b"><normal of="x" mean="3" sd="1" train="false"/></emission>
    <start><to state="b" p="1"/></start>
    <state name="a" emit="a"><to state="a" p="{stay}"/><to state="b" p="1-{stay}"/></state>
    <state name="b" emit="b"><to state="a" p="1"/></state></hmm>""")
    random, states = np.random.default_rng(1), [1]
    steps = random.integers(1, 10, 300)
    for step in steps[1:]:
        states.append(int(not states[-1] and random.random() > np.exp(-((0.15 * step) ** 2))))
    frame = pd.DataFrame({"position": steps.cumsum(), "x": random.normal(3 * np.array(states))})

    def loss(numbers):
        stays = np.exp(-((numbers[0] * steps[1:]) ** numbers[1]))
        moves = np.stack([stays, 1 - stays, stays**0, stays * 0], axis=1).reshape(-1, 2, 2)
        return -textbook([0, 1], moves, norm.logpdf(frame.x.to_numpy()[:, None], [0, 3])).score

    best = -minimize(loss, [0.15, 2], method="Nelder-Mead").fun
    for rate, shape in itertools.product([0.01, 1, 2], [0.15, 0.3, 2]):
        start = model.replace(parameters={"rate": rate, "shape": shape})
        assert start.train(frame, method=method).log_likelihood == pytest.approx(best, abs=0.01)


def test_a_frame_with_coordinates_and_no_rows_is_an_empty_record(model, frames):
    empty = frames[0][:0]

    assert model.score(empty).tolist() == model.score(empty[["x", "gc"]]).tolist()


def test_a_parameter_may_be_named_distance():
    text = edited(LETTERS, '<column name="d"/>', "", "rate*d", "distance", "rate*d", "distance")

    assert "the model reads none" in faults_of(text)[0].cause
    assert read(edited(text, '"rate"', '"distance"')).transitions["h", "t"] == 0.001
