"""Durations beyond the reach of enumeration: long ones, their training, and their faults."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.stats import norm

import hmmc
from hmmc_runtime.export.diagram import to_dot
from hmmc_runtime.toolkit.parts import parts_of
from support.building import METHODS, assert_same_counts, compile_text, uncut
from support.textbook import textbook
from support.texts import edited, faults_of, read, saved

pytestmark = pytest.mark.slow

MINIMUM = """<hmm><column name="x"/>
<emission name="low"><normal of="x" mean="0" sd="1"/></emission>
<emission name="high"><normal of="x" mean="0.5" sd="1"/></emission>
<start><to state="low" p="0.5"/><to state="high" p="0.5"/></start>
<state name="low" emit="low"><duration min="30"/>
  <to state="low" p="0.95"/><to state="high" p="0.05"/></state>
<state name="high" emit="high"><duration min="45"/>
  <to state="high" p="0.9"/><to state="low" p="0.1"/></state></hmm>"""
TABLE = """<hmm><alphabet symbols="a b"/>
<emission name="a" train="false">0.95 0.05</emission>
<emission name="b" train="false">0.05 0.95</emission>
<start><to state="run" p="1"/></start>
<state name="run" emit="a"><duration>0 0.2 0.5 0.3</duration><to state="rest" p="1"/></state>
<state name="rest" emit="b"><to state="rest" p="0.8"/><to state="run" p="0.2"/></state></hmm>"""


def runs_of(path, state):
    return [len(list(run)) for own, run in itertools.groupby(path.states) if own == state]


@pytest.mark.parametrize("spread", [1, 12], ids=["scaled", "wide"])
def test_long_minima_give_what_a_row_of_states_gives(spread):
    model, owners = compile_text(MINIMUM), np.repeat([0, 1], [30, 45])
    records = [spread * r.sequence for n in (20, 700) for r in model.generate(2, length=n, seed=1)]
    moves, start = np.eye(75, k=1), np.zeros(75)
    moves[29, [29, 30]], moves[74, [74, 0]], start[[0, 30]] = (0.95, 0.05), (0.9, 0.1), 0.5
    expected = [
        textbook(start, [moves] * (len(x) - 1), norm.logpdf(x, owners / 2)) for x in records
    ]

    assert model.score(records) == pytest.approx([each.score for each in expected], rel=1e-12)
    best = [path.log_probability for path in model.decode(records)]
    assert best == pytest.approx([each.best for each in expected], rel=1e-11)
    for found, each in zip(model.posterior(records, label="high"), expected, strict=True):
        assert found == pytest.approx(each.posteriors @ owners, abs=1e-9)
    for options in ({}, {"block": 64}, {"schedule": "stream", "block": 100}):
        counts = model.counts(records, **options)
        loops = sum(each.moves[:, 74, 74].sum() for each in expected)
        assert counts.transitions["high", "high"] == pytest.approx(loops, rel=1e-8)
        high = sum((each.posteriors @ owners).sum() for each in expected)
        assert counts.emissions["high"]["x"]["count"] == pytest.approx(high, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_record_is_cut_and_stays_within_doubles(method, told, monkeypatch):
    model = compile_text(edited(MINIMUM, 'mean="0.5"', 'mean="0.9"'))
    [(record, path)], options = (
        model.generate(length=150_000, seed=1),
        {"method": method, "seed": 1},
    )

    log, counts = told(model.counts, record, **options), model.counts(record, **options)

    assert min(runs_of(path, 0)[:-1]) == 30 and min(runs_of(path, 1)[:-1]) == 45
    assert "by chains" in log and "fall-back" not in log, log
    with uncut(monkeypatch):
        assert_same_counts(counts, model.counts(record, **options), rtol=1e-8)


@pytest.mark.parametrize("method", [*METHODS, "quasi-newton"])
def test_a_table_trains_and_is_saved(method):
    truth = compile_text(TABLE)
    records = [record.sequence for record in truth.generate(300, length=200, seed=1)]
    start = truth.replace(parameters={"run.duration": [0, 0.4, 0.3, 0.3]})

    model = start.train(records, method=method, only="run", seed=1).model

    table = model.parameters["run.duration"]
    assert table == pytest.approx([0, 0.2, 0.5, 0.3], abs=0.04 if method == "viterbi" else 0.02)
    assert table[0] == 0 and model.transitions["rest", "run"] == 0.2
    assert read(saved(model)).parameters["run.duration"].tolist() == table.tolist()
    assert pickle.loads(pickle.dumps(model)).score("aab") == model.score("aab")


def test_a_stay_that_a_record_cuts_short_lasts_at_least_so_long():
    model = compile_text(edited(TABLE, "0.95 0.05", "1 0", "0.05 0.95", "0 1"))

    scores = model.score(["a", "aa", "aaa", "aaaa", "aaaaa", "aaab"])

    assert np.exp(scores) == pytest.approx([1, 1, 0.8, 0.3, 0, 0.5])
    errors = model.standard_errors(["aab"] * 20 + ["aaab"] * 50 + ["aaaab"] * 30, only="run")
    assert errors.parameters["run.duration"][2] == pytest.approx(0.05, rel=1e-4)


def test_records_of_free_length_are_drawn_with_their_durations():
    ending = '<duration min="3"/><to state="rest" p="0.5"/><to state="end" p="0.1"/>'
    model = read(edited(TABLE, '<to state="rest" p="0.8"/>', ending, 'p="0.2"', 'p="0.4"'))

    paths = [record.path for record in model.generate(3000, seed=1)]

    runs, rests = (np.bincount([n for p in paths for n in runs_of(p, state)]) for state in (0, 1))
    assert runs / runs.sum() == pytest.approx([0, 0, 0.2, 0.5, 0.3], abs=0.015)
    assert rests[:6] / rests.sum() == pytest.approx([0, 0, 0, 0.5, 0.25, 0.125], abs=0.015)


def test_it_shows_in_the_diagram_and_is_refused_by_hmmlearn():
    for text, shown in ((MINIMUM, "duration at least 45"), (TABLE, "duration 2 to 4, mean 3.1")):
        compiled, _, entries = parts_of(model := read(text))
        assert shown in to_dot(compiled, entries)
        with pytest.raises(hmmc.InputError, match="has a duration"):
            model.to_hmmlearn()


def test_a_table_may_name_its_durations():
    model = read(edited(TABLE, "0 0.2 0.5 0.3", "5=0.75 2=0.25"))

    assert model.parameters["run.duration"].tolist() == [0, 0.25, 0, 0, 0.75]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.5 0.3<", "0.5 0.2<", "sum to 0.9"),
        ("0.5 0.3<", "0.9 -0.1<", "-0.1"),
        ("0 0.2 0.5 0.3", "", "neither a min nor values"),
        ("0 0.2 0.5 0.3", "uniform", "how long"),
        ("0 0.2 0.5 0.3", "0=1", "'0' is not a duration"),
        ("0 0.2 0.5 0.3", "5000=1", "at most 2,000 values"),
        ("<duration>", '<duration min="2">', "both a min and values"),
        (">0 0.2 0.5 0.3<", ' min="0"><', "at least once"),
        (">0 0.2 0.5 0.3<", ' min="2.5"><', "2.5"),
        (">0 0.2 0.5 0.3<", ' min="200000"><', "more than 100,000 letters"),
        ("</duration>", '</duration><duration min="2"/>', "second"),
        ('"rest" p="1"/>', '"rest" p="0.5"/><to state="run" p="0.5"/>', "cannot loop"),
        ('"run" emit="a"', '"run"', "is silent"),
    ],
)
def test_a_fault_has_a_place_and_a_fix(old, new, cause):
    [fault] = faults_of(edited(TABLE, old, new))

    assert cause in fault.cause and fault.place.line == 5 and fault.fix
