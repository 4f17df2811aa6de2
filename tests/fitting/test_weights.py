"""`weights` against repeated or separate records, and `lengths` against lists."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmc
from support.building import METHODS, assert_same_counts, compile_text, flat
from support.tied import family_rows
from support.toys import PAIR_SHAPES, SINGLE_SHAPES

pytestmark = pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")


def assert_weighted(model, records, **options):
    """Each record's own counts, with its own draws, are those where it alone has a weight."""
    weights = np.random.default_rng(1).exponential(size=len(records)) * 7
    for method in METHODS:
        own = {"method": method, "paths": 2, "seed": 1, **options}
        alone = [model.counts(records, weights=one, **own) for one in np.eye(len(records))]
        found = model.counts(records, weights=weights, **own)
        if method == "stochastic-em":
            whole = flat(model.counts(records, **own))
            np.testing.assert_allclose(sum(map(flat, alone)), whole, rtol=1e-9, atol=1e-9)
        else:
            alone = [model.counts([record], **own) for record in records]
        np.testing.assert_allclose(flat(found), weights @ list(map(flat, alone)), 1e-9, 1e-9)
        assert found.log_likelihood == pytest.approx(weights @ [c.log_likelihood for c in alone])


@pytest.mark.parametrize(
    "options", [{}, {"schedule": "stream", "block": 2}], ids=["auto", "stream"]
)
@pytest.mark.parametrize("shape", [SINGLE_SHAPES[2], SINGLE_SHAPES[3], PAIR_SHAPES[1]], ids=str)
@pytest.mark.slow
def test_each_kernel_weights_its_records(shape, options):
    model = compile_text(shape.toy(1).xml())
    records = [each.sequence for each in model.generate(6, length=9, seed=1)]
    records += [each.sequence for each in model.generate(2, length=120, seed=2)]
    assert_weighted(model, records, **options)


def test_cuts_joins_and_gaps_keep_their_records_weight(casino, monkeypatch):
    monkeypatch.setattr("hmmc_runtime.engine.single.joins._THREADS_BONUS", 100)
    random = np.random.default_rng(1)
    slow = casino.replace(
        parameters={"cheat": 1e-5, "repent": 1e-5}, emissions={"loaded": [0.166] * 5 + [0.17]}
    )
    for model in (casino, slow):
        assert_weighted(model, [random.integers(6, size=n) for n in (70_000, 30, 50_000)])
    assert_weighted(
        hmmc.compile("cpg_island"), ["ACGT" * 9 + "N" * 10 + "CG" * 9, "N" * 10, "ATTA"]
    )


def test_families_have_weighted_sums(families):
    assert_weighted(families, [family_rows(families, n, seed=n) for n in (30, 1, 7)])


@pytest.mark.parametrize("method", ["baum-welch", "viterbi", "quasi-newton"])
def test_whole_weights_are_copies(casino, method):
    records = [each.sequence for each in casino.generate(3, length=300, seed=1)]
    copies, options = [records[0]] * 3 + [records[2]], {"method": method, "iterations": 6}
    weighted, repeated = (
        casino.train([*records, ""], weights=[3, 0, 1, 0], **options),
        casino.train(copies, **options),
    )

    np.testing.assert_allclose(flat(weighted.model), flat(repeated.model), rtol=1e-8)
    assert [weighted.log_likelihood, weighted.bic] == pytest.approx(
        [repeated.log_likelihood, repeated.bic]
    )
    np.testing.assert_allclose(
        flat(casino.gradient(records, weights=[3, 0, 1])), flat(casino.gradient(copies))
    )


@pytest.fixture
def two_games(folder):
    Path("games.fa").write_text(">a\n1266\n>b\n66661\n")
    return Path("games.fa")


@pytest.mark.parametrize(
    "given",
    [
        "a\t2\nb\t0.5\n",
        "name\tweight\r\n# a note\r\nb\t5e-1\r\n\r\na\t2",
        '"name";"weight"\n"a";2\n"b";0,5\n',
        "a  2\nb  .5\n",
        {"b": 0.5, "a": 2},
        pd.Series({"b": 0.5, "a": 2}),
        pd.Series([2, 0.5]),
    ],
)
def test_weights_go_by_name(casino, two_games, given):
    if isinstance(given, str):
        Path("weights.tsv").write_text(given, newline="")
        given = "weights.tsv"
    assert_same_counts(
        casino.counts(two_games, weights=given), casino.counts(two_games, weights=[2, 0.5])
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("a\t2\n", "weights.tsv: there is no weight for 'b'"),
        ("a\t2\nb\t-1\n", "weights.tsv:2: '-1' will not do"),
        ("a\t2\nb\tNA\n", "weights.tsv:2: 'NA' will not do"),
        ("a\t2\nb\n", "weights.tsv:2: expected two columns"),
        ("a\t2\nb\t1\na\t3\n", "weights.tsv:3: 'a' has another weight"),
        ([1], "the data have 2 records"),
        ([1, np.nan], "record 'b' has the weight nan"),
        ([0, 0], "every weight is 0"),
        (3, "one for each record"),
    ],
)
def test_bad_weights(casino, two_games, given, message):
    if isinstance(given, str):
        Path("weights.tsv").write_text(given)
        given = Path("weights.tsv")
    with pytest.raises(hmmc.InputError, match=re.escape(message)):
        casino.counts(two_games, weights=given)


def test_lengths_divide_an_array_in_every_call(casino, families):
    letters = np.random.default_rng(1).integers(6, size=(30, 1))
    for model, joined in ((casino, letters), (families, family_rows(families, 30))):
        records, lengths = np.split(joined, [4, 25]), np.array([4, 21, 5])
        calls = {
            "score": lambda found: found,
            "decode": lambda found: np.concatenate([path.states for path in found]),
            "posterior": np.vstack,
            "counts": flat,
            "gradient": flat,
            "train": lambda found: flat(found.model),
            "encode": lambda found: found.offsets,
        }
        for name, shown in calls.items():
            call = getattr(model, name)
            np.testing.assert_array_equal(
                shown(call(joined, lengths=lengths)), shown(call(records))
            )
        assert [len(path.states) for [path] in model.sample(joined, lengths=lengths)] == [4, 21, 5]


@pytest.mark.parametrize(
    ("data", "lengths", "message"),
    [
        ("1266", [1, 2], "sum to 3, but the data have 4"),
        ("1266", [5, -1], "none is negative"),
        ("1266", [1.5, 2.5], "whole numbers"),
        ("1266", 4, "a list"),
        (["12", "66"], [1, 3], "have 2 records"),
    ],
)
def test_bad_lengths(casino, data, lengths, message):
    with pytest.raises(hmmc.InputError, match=message):
        casino.score(data, lengths=lengths)


@pytest.mark.parametrize(
    "text",
    [
        "weight\tname\n2\tseq1\n0.5\tseq2\n",
        "name,length,Weight\nseq1,4,2\nseq2,3,0.5\n",
        '"","sample","id","weight"\n"1","x","seq1",2\n"2","y","seq2",0.5\n',
    ],
)
def test_a_header_says_which_columns_hold_the_names_and_the_weights(casino, text, tmp_path):
    (file := tmp_path / "weights.txt").write_text(text)

    found = casino.counts(["1666", "123"], weights=file).log_likelihood

    assert found == pytest.approx(casino.score(["1666", "123"]) @ [2, 0.5])


def test_numbers_in_an_index_may_name_the_records(casino):
    records = pd.DataFrame({"name": [2, 1], "sequence": ["666", "12345"]})
    for names, weights in (
        ([2, 1], {1: 0, 2: 1}),
        ([2, 1], pd.Series({1: 0, 2: 1})),
        ([1, 0], pd.Series([1, 0])),
    ):
        counts = casino.counts(records.assign(name=names), weights=weights)
        assert counts.log_likelihood == pytest.approx(casino.score("666")[0])
