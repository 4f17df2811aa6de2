"""A run that was stopped goes on to the result that it would have had."""

import contextlib
import itertools
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmc
from hmmc_runtime.training import resume
from support.building import flat
from support.dice import ROLLS, casino_with, scores
from support.texts import mutations

pytestmark = pytest.mark.filterwarnings("ignore:training never visited")

# The casino on ROLLS, stopped after 8 iterations of this run. Later versions must read it.
STORED = Path(__file__).with_name("format1.resume")
STORED_RUN = {"iterations": 5, "tolerance": 0, "restarts": 2, "seed": 7}


class Killed(BaseException):
    """Stands for a hard kill: nothing in training handles it."""


def stop_after(n, how=KeyboardInterrupt):
    calls = itertools.count(1)

    def callback(step, model):
        if next(calls) == n:
            raise how

    return callback


def outcome(result):
    return flat(result.model).tolist(), scores(result), result.stop_reason, result.seed


def test_an_interrupt_returns_the_last_whole_iteration(casino):
    stopped = casino.train(ROLLS, callback=stop_after(2))
    assert stopped.stop_reason == "interrupted"
    assert outcome(stopped)[:2] == outcome(casino.train(ROLLS, iterations=2))[:2]


def test_an_interrupt_returns_an_earlier_start_that_is_ahead(casino):
    options = {"iterations": 5, "tolerance": 0, "seed": 1}
    stopped = casino.train(ROLLS, restarts=1, callback=stop_after(6), **options)
    assert outcome(stopped)[:2] == outcome(casino.train(ROLLS, **options))[:2]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "viterbi"},
        {"method": "quasi-newton", "random_start": True},
        {"method": "quasi-newton", "race": 3},
        {"method": "stochastic-em", "paths": 2},
        {"method": "stochastic-em", "restarts": 2, "iterations": 3},
        {"restarts": 3, "random_start": True, "iterations": 2, "fix": "fair"},
    ],
    ids=str,
)
@pytest.mark.parametrize("how", [KeyboardInterrupt, Killed])
def test_a_resumed_run_equals_an_uninterrupted_one(casino, folder, monkeypatch, options, how):
    monkeypatch.setattr(resume, "_SAVING_SHARE", float("inf"))
    steps = []
    whole = casino.train(ROLLS, seed=5, callback=lambda step, _: steps.append(step), **options)
    for n in {1, len(steps) // 2, len(steps)}:
        with contextlib.suppress(Killed):
            casino.train(ROLLS, seed=5, resume=f"{n}", callback=stop_after(n, how), **options)
        rest = []
        resumed = casino.train(
            ROLLS, resume=f"{n}", callback=lambda s, _, r=rest: r.append(s), **options
        )
        assert outcome(resumed) == outcome(whole)
        assert len(rest) == len(steps) - n


def test_a_run_that_met_its_limit_can_be_given_more_iterations(casino, folder):
    options = {"method": "stochastic-em", "seed": 1}
    casino.train(ROLLS, iterations=3, resume="run", **options)
    longer = casino.train(ROLLS, iterations=6, resume="run", **options)
    assert outcome(longer) == outcome(casino.train(ROLLS, iterations=6, **options))


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"data": ROLLS[::-1]}, "its sequences"),
        ({"model": ("0.05", "0.050000000001")}, "its model"),
        ({"model": ('pseudocount="1"', 'pseudocount="2"')}, "its model"),
        ({"labels": [(0, 0, 5, "fair")]}, "its labels"),
        ({"method": "viterbi"}, "its method"),
        ({"tolerance": 0}, "its tolerance"),
        ({"restarts": 1}, "its restarts"),
        ({"fix": "fair"}, "its choice of what trains"),
        ({"seed": 2}, "has seed 1"),
        ({"iterations": 1}, "already done 2 iterations"),
    ],
)
def test_another_run_is_refused(casino, folder, other, cause):
    casino.train(ROLLS, iterations=2, seed=1, resume="run")
    options, before = {"data": ROLLS} | other, (folder / "run").read_bytes()
    with pytest.raises(hmmc.InputError, match=f"^run: .*{cause}.*delete the file"):
        casino_with(*options.pop("model", ())).train(resume="run", **options)
    assert (folder / "run").read_bytes() == before


def test_a_file_of_format_1_is_read(casino, folder):
    shutil.copy(STORED, "run")
    steps = []
    resumed = casino.train(ROLLS, resume="run", callback=lambda s, _: steps.append(s), **STORED_RUN)
    assert len(steps) == 15 - 8
    assert flat(resumed.model) == pytest.approx(flat(casino.train(ROLLS, **STORED_RUN).model))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "not a whole"), ("[" * 9999, "not a whole"), ('{"format": 3}', "a later hmmc")],
    ids=["empty", "nested", "later"],
)
def test_other_files_are_refused_and_kept(casino, folder, text, cause):
    (folder / "run").write_text(text)
    with pytest.raises(hmmc.InputError, match=cause):
        casino.train(ROLLS, resume="run")
    assert (folder / "run").read_text() == text


BYTES = [bytes([byte]) for byte in STORED.read_bytes()]
CUT_SHORT = st.integers(0, len(BYTES)).map(lambda n: b"".join(BYTES[:n]))


@settings(max_examples=80)
@given(damaged=mutations(BYTES, [b"1", b"-", b"\xff", b"null"]) | CUT_SHORT)
def test_a_damaged_file_never_gives_another_result(casino, folder, damaged):
    (folder / "run").write_bytes(damaged)
    try:
        resumed = casino.train(ROLLS, resume="run", **STORED_RUN)
    except hmmc.InputError as error:
        assert str(error).startswith("run: ")
    else:
        shutil.copy(STORED, "run")
        assert outcome(resumed) == outcome(casino.train(ROLLS, resume="run", **STORED_RUN))


def test_an_unwritable_file_is_reported_before_training(casino, folder):
    with pytest.raises(hmmc.InputError, match="absent/run: cannot write"):
        casino.train(ROLLS, resume="absent/run", callback=stop_after(1, Killed))


def test_the_result_outlives_a_failure_to_save(casino, folder):
    (folder / "gone").mkdir()

    def remove(step, model):
        shutil.rmtree("gone", ignore_errors=True)

    with pytest.warns(hmmc.HmmcWarning, match="goes on without saving") as warnings:
        result = casino.train(ROLLS, seed=1, resume="gone/run", callback=remove)
    assert len(warnings) == 1
    assert outcome(result) == outcome(casino.train(ROLLS, seed=1))
