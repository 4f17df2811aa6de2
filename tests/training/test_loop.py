"""Whole runs: what trains, from where, and when it stops."""

import math

import numpy as np
import pytest

import hmmc
from support.building import METHODS, flat
from support.dice import ROLLS, casino_with, scores
from support.texts import CASINO, read

pytestmark = pytest.mark.filterwarnings("error::hmmc.HmmcWarning")

FAIR, LOADED = "1/6 1/6 1/6 1/6 1/6 1/6", "1=0.1 2=0.1 3=0.1 4=0.1 5=0.1 6=0.5"
AS_ODDS = (
    *('name="cheat" value="0.05" pseudocount="1"', 'name="cheat" value="0.05" max="100"'),
    *("*(1-cheat)", "/(1+cheat)", "*cheat", "*cheat/(1+cheat)"),
)


def changed(before, after):
    numbers = {**after.parameters, **after.emissions}
    old = {**before.parameters, **before.emissions}
    return {name for name, value in numbers.items() if np.any(value != old[name])}


@pytest.fixture(scope="module")
def many_rolls(casino):
    return casino.encode([record.sequence for record in casino.generate(100, length=3000, seed=1)])


@pytest.mark.parametrize("method", ["baum-welch", "stochastic-em"])
def test_training_recovers_the_values_that_made_the_data(casino, many_rolls, method):
    vague = casino_with("0.05", "0.2", '"0.1"', '"0.3"', "1=0.1", "1=0.3", "6=0.5", "6=0.3")
    result = vague.train(many_rolls, method=method, iterations=500, seed=1)
    assert result.stop_reason == "converged"
    assert flat(result.model) == pytest.approx(flat(casino), abs=0.012)


def test_viterbi_training_recovers_values_where_the_states_are_distinct():
    def dice(other, cheat):
        loaded = f"{other} " * 5 + str(1 - 5 * other)
        return casino_with(LOADED, loaded, "0.05", cheat, '"0.1"', f'"{cheat}"')

    truth = dice(0.02, "0.005")
    rolls = [record.sequence for record in truth.generate(40, length=3000, seed=1)]
    result = dice(0.1, "0.05").train(rolls, method="viterbi")
    assert result.stop_reason == "paths unchanged"
    assert flat(result.model) == pytest.approx(flat(truth), abs=0.006)


@pytest.mark.parametrize("changes", [(), AS_ODDS], ids=["closed form", "general"])
@pytest.mark.parametrize("method", ["baum-welch", "viterbi"])
def test_the_objective_with_pseudocounts_never_falls(changes, method):
    def log_prior(model):
        ps = [model.parameters[name] for name in (["repent"] if changes else ["repent", "cheat"])]
        return np.log([*ps, *(1 - p for p in ps), *flat(model)[8:]]).sum()

    models = [casino_with(*changes)]
    result = models[0].train(
        ROLLS, method=method, iterations=20, tolerance=0, callback=lambda _, m: models.append(m)
    )
    objective = np.add(scores(result), [log_prior(model) for model in models[:-1]])
    assert np.diff(objective).min() > -1e-10
    assert objective[-1] > objective[0] + 1


def test_history_has_the_likelihood_before_each_update(casino):
    before = flat(casino).tolist()
    first, second = (casino.train(ROLLS, iterations=n) for n in (1, 2))
    assert scores(second) == pytest.approx(
        [casino.score(ROLLS).sum(), first.model.score(ROLLS).sum()]
    )
    assert [step.number for step in second.history] == [1, 2]
    assert flat(casino).tolist() == before


def test_viterbi_training_reports_the_best_paths(casino):
    best = sum(path.log_probability for path in casino.decode(ROLLS))
    assert scores(casino.train(ROLLS, method="viterbi"))[0] == pytest.approx(best)


@pytest.mark.parametrize("method", METHODS)
def test_stop_reasons(casino, method):
    def stop(**options):
        result = casino.train(ROLLS, method=method, seed=1, **options)
        return result.stop_reason, len(result.history)

    reason, needed = stop()
    assert reason == ("paths unchanged" if method == "viterbi" else "converged")
    assert stop(iterations=needed - 1) == ("iteration limit", needed - 1)
    assert stop(iterations=needed + 9, tolerance=0) == ("iteration limit", needed + 9)


def test_baum_welch_stops_at_the_first_small_change(casino):
    steps = abs(np.diff(scores(casino.train(ROLLS, tolerance=1e-4))))
    assert steps[-1] <= 1e-4 < steps[:-1].min()


@pytest.mark.parametrize("method", METHODS)
def test_zero_iterations_return_the_input(casino, method):
    result = casino.train(ROLLS, method=method, iterations=0)
    assert (result.history, result.stop_reason) == ((), "iteration limit")
    assert flat(result.model).tolist() == flat(casino).tolist()


@pytest.mark.parametrize("data", [[], "", ["", ""]])
def test_no_data_is_an_error(casino, data):
    with pytest.raises(hmmc.InputError, match="no letters to train on"):
        casino.train(data)


@pytest.mark.parametrize(
    ("options", "trained"),
    [
        ({}, {"cheat", "repent", "fair", "loaded"}),
        ({"only": "loaded"}, {"loaded"}),
        ({"only": ["*t", "stop"]}, {"cheat", "repent"}),
        ({"fix": ["fair", "F"]}, {"repent", "loaded"}),
        ({"only": "*e*", "fix": "re????"}, {"cheat", "loaded"}),
    ],
)
@pytest.mark.parametrize("random_start", [False, True])
def test_only_and_fix(casino, options, trained, random_start):
    result = casino.train(ROLLS, iterations=1, random_start=random_start, seed=1, **options)
    assert changed(casino, result.model) == trained
    assert changed(result.model, result.model.train(ROLLS, iterations=1).model) >= {"fair", "cheat"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "laoded"}, "nothing is named 'laoded': did you mean 'loaded'"),
        ({"fix": 3}, "fix takes names or patterns"),
        ({"method": "em"}, "unknown method"),
        ({"iterations": 2.5}, "iterations must be a whole number"),
        ({"tolerance": math.nan}, "tolerance must be a number"),
        ({"pseudocount": -1}, "pseudocount must be a number"),
        ({"paths": 0}, "paths must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_options(casino, options, message):
    with pytest.raises(hmmc.InputError, match=message):
        casino.train(ROLLS, **options)


@pytest.mark.parametrize("options", [{"method": "stochastic-em"}, {"random_start": True}])
def test_the_recorded_seed_repeats_a_run(casino, options):
    def train(seed):
        return casino.train(ROLLS, iterations=3, seed=seed, **options)

    first = train(None)
    assert scores(train(first.seed)) == scores(first)
    assert scores(train(1)) != scores(train(2))


def test_a_random_start_keeps_zeros_bounds_and_sums():
    model = casino_with(
        *("1=0.1 2=0.1", "2=0.2", 'value="0.1"', 'value="0.1" min="0.1" max="0.2"'),
        *("(1-stop)*(1-cheat)", "1-stop-4*cheat", "(1-stop)*cheat", "4*cheat"),
    )
    for seed in range(20):
        start = model.train(ROLLS, iterations=0, random_start=True, seed=seed).model
        assert changed(model, start) == {"cheat", "repent", "fair", "loaded"}
        assert start.emissions["loaded"][0] == 0
        assert start.emissions["loaded"].sum() == pytest.approx(1)
        assert 0.1 <= start.parameters["repent"] <= 0.2
        assert 0 < start.parameters["cheat"] < 0.25


def test_restarts_keep_the_best_of_the_model_and_the_random_starts():
    model, ends = casino_with(LOADED, FAIR, "0.05", "0.1"), []

    def note(step, current):
        if step.number == 5:
            ends.append(current.score(ROLLS).sum())

    result = model.train(ROLLS, iterations=5, tolerance=0, restarts=4, seed=1, callback=note)
    assert len(set(ends)) == 5
    assert result.model.score(ROLLS).sum() == max(ends) > ends[0]
    assert len(result.history) == 5


def test_states_that_start_identical_are_named():
    twins = casino_with(LOADED, FAIR, "0.05", "0.1")
    with pytest.warns(hmmc.HmmcWarning, match="'F' and 'L' start identical.*--random-start"):
        trained = twins.train(ROLLS).model
    assert trained.emissions["fair"] == pytest.approx(trained.emissions["loaded"])
    separated = twins.train(ROLLS, random_start=True, seed=1).model
    assert abs(separated.emissions["fair"] - separated.emissions["loaded"]).max() > 0.3


def test_a_state_that_was_never_visited_is_named_and_keeps_its_values(casino):
    with pytest.warns(hmmc.HmmcWarning, match="never visited state 'L'$"):
        trained = casino.train("12345" * 9, method="viterbi").model
    assert changed(casino, trained) == {"fair", "cheat"}


def test_probabilities_that_were_driven_to_zero_are_named(casino):
    message = "zero.*'3' of emission 'fair'; '3' of emission 'loaded'. A pseudocount prevents"
    with pytest.warns(hmmc.HmmcWarning, match=message):
        casino.train("1266645266", pseudocount=0, iterations=1)
    with pytest.warns(hmmc.HmmcWarning, match="zero.*'L' -> 'F'"):
        casino.train("12345" * 4 + "6" * 9, method="viterbi", pseudocount=0, only="repent")


def test_a_run_with_nothing_to_train_says_so(casino):
    with pytest.warns(hmmc.HmmcWarning, match="nothing is free"):
        casino.train(ROLLS, only="stop")


def test_an_impossible_record_stops_training_unless_it_is_skipped():
    model = read(CASINO.replace(FAIR, "0 .2 .2 .2 .2 .2").replace("1=0.1 2=0.1", "2=0.2"))
    with pytest.raises(hmmc.ImpossibleRecordError, match="'seq2', position 3"):
        model.train(["2366", "2316"])
    with pytest.warns(hmmc.HmmcWarning, match="skipping 1 of the records.*'seq2'"):
        skipping = model.train(["2366", "2316"], skip_impossible=True)
    assert scores(skipping) == scores(model.train("2366"))
    with pytest.raises(hmmc.InputError, match="cannot emit any"):
        model.train("1", skip_impossible=True)


def test_an_empty_list_for_only_trains_nothing(casino):
    with pytest.warns(hmmc.HmmcWarning, match="nothing is free"):
        result = casino.train("1266666345", only=[], iterations=2)
    assert result.model.transitions == casino.transitions
