"""Guessing a model. Each shape of model costs a build, so most cases share a few."""

import numpy as np
import pandas as pd
import pytest

import hmmc
from hmmc.guessing.drafts import Draft, Shape
from hmmc.guessing.shapes import find_shape
from support.pictures import call

pytestmark = pytest.mark.xdist_group("new")

RANDOM = np.random.default_rng(0)
HIGH = np.repeat([False, True] * 5, 40)
REALS = RANDOM.normal(10 * HIGH, 1)


def families_of(*items, family=None, columns=None, tracks=None):
    """Deciding on these needs no kernel."""
    reading = {"columns": {}, "tracks": tracks, "bin": None, "memory": "32M"}
    shape, _ = find_shape(list(items), family, columns, reading)
    return shape.alphabet or {v.name: v.symbols or v.trials or v.family for v in shape.variables}


def test_the_guess_has_the_planted_values_and_a_seed_repeats_it(folder):
    pd.DataFrame({"chrom": "a", "value": REALS, "gene": "g"}).to_csv("t.csv")
    text = call("new", "t.csv", "--states", 2, "--seed", 1)
    hmmc.new(REALS, states=2, seed=1).save("m.xml")
    assert (folder / "m.xml").read_text() == text
    model = hmmc.compile("m.xml")
    for state, own in (("S1", REALS[~HIGH]), ("S2", REALS[HIGH])):
        expected = {"mean": own.mean(), "sd": own.std()}
        assert dict(model.emissions[state]["value"]) == pytest.approx(expected, abs=1e-3)
    assert model.transitions["S1", "S2"] == pytest.approx(5 / 200, abs=1e-3)


def test_a_start_has_not_collapsed_and_training_names_the_state_that_does():
    values = np.where(HIGH, 10, REALS)
    model = hmmc.new(values, states=2, seed=1)
    assert model.emissions["S2"]["value"]["sd"] == pytest.approx(REALS[~HIGH].std(), abs=1e-3)
    with pytest.warns(hmmc.HmmcWarning, match="in state 'S2', the variance of 'value' has coll"):
        model.train(values, pseudocount=1)


def test_a_constant_column_gets_a_usable_spread():
    model = hmmc.new([None] + [2.5] * 50, states=2, seed=1)
    assert dict(model.emissions["S1"]["value"]) == {"mean": 2.5, "sd": 2.5}


def test_the_values_decide_the_families():
    frame = {"mark": [0, 1, np.nan], "reads": [0, 1, 7], "ratio": [0, 1, -1], "void": [np.nan] * 3}
    with pytest.warns(hmmc.HmmcWarning, match="'void' has no values, and is left out"):
        assert families_of(frame) == {"mark": "bernoulli", "reads": "poisson", "ratio": "normal"}
    assert families_of("ACGTNacgt") == {"preset": "dna"}
    assert families_of({"n": [5, 9], "k": [5, 2]}, family="binomial") == {"k": "n"}


def test_a_column_may_begin_with_a_long_gap():
    frame = {"a": np.ones(30_001), "b": np.append(np.full(30_000, np.nan), 0.5)}
    assert families_of(frame) == {"a": "bernoulli", "b": "normal"}


def test_symbols_come_from_every_table_and_numbers_keep_their_order(folder):
    assert families_of({"call": ["AB"]}, {"call": ["AA"]}) == {"call": ("AA", "AB")}
    assert families_of({"n": [10.0, 2.0]}, family="categorical") == {"n": ("2", "10")}
    indices = tuple(map(str, range(12)))
    assert families_of(np.array([11, 2]), family="categorical") == {"value": indices}
    (folder / "t.bedgraph").write_text("a\t0\t5\t11\na\t5\t10\t2\n")
    assert families_of(family="categorical", tracks={"t": "t.bedgraph"}) == {"t": indices}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("depth.tsv", {}, r"pass Path\('depth.tsv'\)"),
        ([1.5], {}, "1 row, too few for 2 states"),
        (np.zeros(0), {}, "there are no data"),
        (np.full(9, np.nan), {}, "no values in column 'value'"),
        ({"a": REALS, "b": [*REALS[1:], "1.o"]}, {}, "row 399: column 'b': '1.o' is not a number"),
        ({"a b": REALS, "a_b": REALS}, {}, "two columns would be named 'a_b'"),
        ({"depth": REALS}, {"columns": ["dept"]}, "did you mean 'depth'"),
        (REALS, {"family": "poisson"}, "row 0: .* is not a count"),
        (REALS, {"family": "binomial"}, "needs two columns"),
    ],
    ids=range(9),
)
def test_unfit_data_are_refused_with_the_cause(data, options, message):
    with pytest.raises(hmmc.InputError, match=message):
        hmmc.new(data, states=2, **options)


def test_many_states_round_to_probabilities():
    draft = Draft(Shape({"symbols": "A B"}), np.ones((198, 198)), [np.ones((198, 2))]).tidied()
    assert set(draft.moves.ravel()) == {0.005, 0.0051}
    np.testing.assert_allclose(draft.moves.sum(axis=1), 1, rtol=1e-14)


def test_one_column_of_words_is_no_sequence(folder):
    for name, cells in ("peak", HIGH), ("call", np.where(HIGH, "AB", "AA")):
        pd.DataFrame({name: cells}).to_csv(f"{name}.csv", index=False)
    (folder / "few.csv").write_text("call\nAA\nAB\n")

    assert families_of(folder / "peak.csv") == {"peak": "bernoulli"}
    assert families_of(folder / "call.csv") == {"call": ("AA", "AB")}
    assert families_of(folder / "few.csv", columns=["call"]) == {"call": ("AA", "AB")}
    for first in "ACGT", "TTGA", "sequence":
        (folder / "reads.txt").write_text(f"{first}\n" + "ACGT\nACGG\n" * 50)
        assert families_of(folder / "reads.txt") == {"preset": "dna"}


@pytest.mark.parametrize("chromosome", ["chr1", "2L", "scaffold_1", "12"])
def test_chromhmms_marks_under_another_name(folder, chromosome):
    (folder / "marks.txt").write_text(f"K562\t{chromosome}\na\tb\n0\t1\n2\t0\n1\t2\n")
    assert families_of(folder / "marks.txt") == {"a": "bernoulli", "b": "bernoulli"}


def test_the_width_of_a_range_is_no_data():
    ends = np.cumsum(widths := np.where(HIGH, 150, 2000))
    ranges = {"seqnames": "chr1", "start": ends - widths + 1, "end": ends, "width": widths}
    assert families_of(pd.DataFrame(ranges | {"score": REALS})) == {"score": "normal"}
    assert families_of(pd.DataFrame({"width": REALS})) == {"width": "normal"}


def test_a_symbol_may_first_come_late(folder):
    frame = pd.DataFrame({"pos": range(1, 30_003), "call": ["AA", "AB"] * 15_000 + ["BB", "A0"]})
    frame.to_csv("t.csv", index=False)
    for data in frame, folder / "t.csv":
        assert families_of(data) == {"call": ("A0", "AA", "AB", "BB")}
