"""Generated records and their paths, against the probability of each."""

import itertools
import math
from collections import Counter

import pytest
from scipy.stats import chisquare

import hmmc
from support import oracle
from support.building import compile_text
from support.dice import casino_with
from support.toys import LETTERS, PAIR_SHAPES, SINGLE_SHAPES

SHAPES = {shape.name: shape for shape in SINGLE_SHAPES + PAIR_SHAPES}
COUNT = 3000


def exact(toy, lengths):
    """P(letters, path) for every record of these lengths."""
    texts = ["".join(word) for n in lengths for word in itertools.product(LETTERS, repeat=n)]
    records = texts if toy.sequences == 1 else itertools.product(texts, repeat=2)
    return {(r, p.states): p.probability for r in records for p in oracle.all_paths(toy, r)}


def drawn(model, **options):
    records = model.generate(COUNT, seed=1, **options)
    return [(r.sequence, tuple(model.states[i] for i in r.path.states)) for r in records]


def assert_fits(draws, probabilities):
    """By letters and by paths; rare and unlisted outcomes are pooled."""
    for part in (0, 1):
        expected = Counter()
        for outcome, p in probabilities.items():
            expected[outcome[part]] += p * COUNT
        seen = Counter(draw[part] for draw in draws if draw in probabilities)
        table = [(seen[key], n) for key, n in expected.items() if n >= 10]
        rest = [COUNT - sum(column) for column in zip(*table, strict=True)]
        assert len(table) > 1
        assert chisquare(*zip(*table, *[rest] * (rest[1] > 1e-6), strict=True)).pvalue > 1e-3


@pytest.mark.parametrize("shape", ["first order", "silent", "orders"])
def test_records_come_as_often_as_the_model_says(shape):
    toy = SHAPES[shape].toy(1)
    probabilities, draws = exact(toy, range(5)), drawn(compile_text(toy.xml()))
    assert all(draw in probabilities for draw in draws if len(draw[0]) < 5)
    assert_fits(draws, probabilities)


def test_pairs_come_as_often_as_the_model_says():
    toy = SHAPES["three states"].toy(1)
    assert_fits(drawn(compile_text(toy.xml())), exact(toy, range(3)))


@pytest.mark.parametrize(
    ("shape", "length"), [("words", 4), ("everything", 4), ("three states", 2)]
)
def test_with_a_length_they_are_drawn_given_that_length(shape, length):
    toy = SHAPES[shape].toy(1)
    joint, draws = exact(toy, [length]), drawn(compile_text(toy.xml()), length=length)
    assert set(draws) <= set(joint)
    total = sum(joint.values())
    assert_fits(draws, {outcome: p / total for outcome, p in joint.items()})


@pytest.mark.parametrize("length", [None, 3])
def test_a_generated_path_knows_its_probability(length):
    toy = SHAPES["everything"].toy(1)
    model, probabilities = compile_text(toy.xml()), exact(toy, range(4))
    records = [r for r in model.generate(30, length=length, seed=1) if len(r.sequence) < 4]
    assert records
    for sequence, path in records:
        expected = probabilities[sequence, tuple(model.states[i] for i in path.states)]
        assert math.exp(path.log_probability) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("length", [None, 50])
def test_a_seed_fixes_each_record_whatever_the_count(casino, length):
    def texts(count, seed):
        return [record.sequence for record in casino.generate(count, length=length, seed=seed)]

    assert texts(5, 1)[:2] == texts(2, 1) != texts(2, 2)
    assert len(set(texts(5, None))) == 5
    assert texts(0, 1) == []


def test_a_length_that_the_model_cannot_emit(casino):
    with pytest.raises(hmmc.InputError, match="cannot emit a record of length 0"):
        casino.generate(length=0)


def test_records_that_would_never_end_are_refused():
    with pytest.raises(hmmc.InputError, match="need a length"):
        compile_text(SHAPES["words"].toy(1).xml()).generate()
    with pytest.raises(hmmc.InputError, match="never ends"):
        casino_with("0.0002", "0").generate()
