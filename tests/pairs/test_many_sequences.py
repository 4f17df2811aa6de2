"""Three and four sequences, where they are too long to enumerate."""

import dataclasses
import itertools
import math
import operator
import pickle

import numpy as np
import pytest

import hmmc
from support import oracle
from support.building import METHODS, assert_same_counts, bundled_text, compile_text, flat, run
from support.toys import MANY_SHAPES, PAIR_SHAPES

TRIPLE = ("GATTACAGGCTTACCAGTCATTG", "GATTACAGGCACCAGTCGTTG", "GATTACAGGCTTACCAGTCCCATTG")


@pytest.fixture(scope="module")
def dna():
    return hmmc.compile("three_way_dna")


def texts(seed, *lengths, letters="abc"):
    random = np.random.default_rng(seed)
    return tuple("".join(random.choice(list(letters), length)) for length in lengths)


def full_table_score(toy, record, allowed):
    """The forward algorithm over every site. The toy's silent states lead only to later ones."""
    lengths = tuple(map(len, record))
    forward = {((0,) * len(record), "start"): 1.0}

    def into(site, state):
        moves = toy.transitions.items()
        return sum(forward.get((site, a), 0) * p for (a, b), p in moves if b == state)

    for site in itertools.product(*(range(length + 1) for length in lengths)):
        for state in sorted(toy.emits, key=lambda s: (s[0] == "q", s)) if allowed(*site) else ():
            if not toy.emits[state]:
                forward[site, state] = into(site, state)
                continue
            table = toy.tables[toy.emits[state]]
            if min(before := tuple(map(operator.sub, site, table.reads))) >= 0:
                word = "".join(map(operator.getitem, record, map(slice, before, site)))
                forward[site, state] = into(before, state) * table.values[word]
    last = sum(forward.get((lengths, state), 0) for state in toy.emits if toy.emits[state])
    return math.log(into(lengths, "end") if toy.has_end else last)


@pytest.mark.parametrize("band", [None, 2])
@pytest.mark.parametrize(
    "lengths", [(13, 11, 12), (30, 3, 26), (2, 31, 9), (14, 15, 0), (5, 6, 7, 6), (2, 11, 3, 12)]
)
@pytest.mark.slow
def test_the_score_is_that_of_the_full_table(lengths, band):
    toy = dataclasses.replace(MANY_SHAPES[len(lengths) - 3], density=1).toy(1)
    model, record = compile_text(toy.xml()), texts(1, *lengths)
    shorter = [tuple(text[cut:] for text in record) for cut in (0, 1, 0, 2)]

    alone = model.score([record], band=band)[0]
    side_by_side = model.score([*shorter, record], band=band and band + 1, threads=1)

    expected = full_table_score(toy, record, oracle.band_of(record, band))
    wider = full_table_score(toy, record, oracle.band_of(record, band and band + 1))
    assert [alone, side_by_side[-1]] == pytest.approx([expected, wider], rel=1e-12)


@pytest.mark.parametrize("band", [None, 9])
@pytest.mark.slow
def test_with_an_empty_third_sequence_a_model_is_its_pair(band):
    toy = PAIR_SHAPES[1].toy(3)
    tables = {name: dataclasses.replace(table, outer=(0,)) for name, table in toy.tables.items()}
    two = compile_text(toy.xml())
    three = compile_text(dataclasses.replace(toy, sequences=3, tables=tables).xml())
    pairs = [texts(seed, 40 * seed, 45 * seed, letters="abcabcn") for seed in (1, 2, 9)]
    triples = [(*pair, "") for pair in pairs]

    for method in ("baum-welch", "viterbi"):
        options = {"method": method, "band": band}
        assert_same_counts(three.counts(triples, **options), two.counts(pairs, **options))
    for a, b in zip(three.decode(triples, band=band), two.decode(pairs, band=band), strict=True):
        assert a.states.tolist() == b.states.tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("band", [None, 3])
@pytest.mark.parametrize("shape", MANY_SHAPES, ids=str)
def test_schedules_budgets_and_threads_agree(shape, band, method):
    model, longest = compile_text(shape.toy(6).xml()), 12 if shape.sequences == 3 else 6
    sizes = [range(first, first + shape.sequences) for first in (1, 2, 2, 3, longest)]
    records = [texts(seed, *own, letters="abcabcn") for seed, own in enumerate(sizes)]
    options = {"method": method, "paths": 2, "seed": 3, "band": band}
    expected = model.counts(records, threads=1, **options)

    for settings in ({"schedule": "stream"}, {"block": 1}, {"block": 5, "memory": "6M"}):
        assert_same_counts(model.counts(records, **settings, **options), expected)
    assert (flat(model.counts(records, threads=3, **options)) == flat(expected)).all()


@pytest.mark.slow
def test_a_job_that_cannot_fit_says_what_would_and_that_is_enough(dna):
    [(triple, _)] = dna.generate(length=70, seed=1)
    with pytest.raises(hmmc.InputError, match=r"'seq2' and 'seq3' needs .* give --band") as refusal:
        dna.decode([triple], memory="1M")
    needed = str(refusal.value).split("at least ")[1].split(",")[0]

    tight, ample = dna.decode([triple], memory=needed)[0], dna.decode([triple], threads=1)[0]

    assert tight.states.tolist() == ample.states.tolist()
    with pytest.raises(hmmc.InputError, match=r"at least \d+[GT],"):
        dna.score([("A" * 3_000_000,) * 3])


def test_triples_of_other_shapes_need_no_more_memory_together_than_alone(dna):
    triples = [texts(1, *shape, letters="ACGT") for shape in [(60, 60, 200), (700, 700, 2)]]

    together = dna.score(triples, memory="6M")

    assert together.tolist() == [dna.score([triple], memory="6M")[0] for triple in triples]


def test_generating_what_cannot_fit_names_the_length(dna):
    with pytest.raises(hmmc.InputError, match=r"^a record of length 2,000 .* lower --length$"):
        dna.generate(length=2000)


def test_lengths_do_not_divide_triples(dna):
    with pytest.raises(hmmc.InputError, match="lengths need a model of one sequence"):
        dna.score(np.arange(4), lengths=[2, 1, 1])


def test_falling_back_to_the_stream_schedule_is_no_secret(dna):
    triple = tuple(text[:9] for text in TRIPLE)
    with pytest.raises(hmmc.InputError, match="at least") as refusal:
        dna.counts([triple], schedule="stream", memory="10K")
    needed = str(refusal.value).split("at least ")[1].split(",")[0]

    with pytest.warns(hmmc.HmmcWarning, match="give --band. Until then it trains by the stream"):
        counts = dna.counts([triple], memory=needed)

    assert_same_counts(counts, dna.counts([triple]))


def test_the_alignment_has_three_rows(tmp_path):
    (fasta := tmp_path / "three.fa").write_text(">a\n{}\n>b\n{}\n>c\n{}\n".format(*TRIPLE) * 2)
    rows = ["GATTACAGGCTTACCAGT--CATTG", "GATTACAGGC--ACCAGT--CGTTG", "GATTACAGGCTTACCAGTCCCATTG"]

    best = run("decode", "three_way_dna", fasta).stdout.split()
    likely = run("decode", "three_way_dna", fasta, "--method", "posterior").stdout.split()

    assert best[::2] == [">a", ">b", ">c"] * 2
    assert best[1::2] in (rows * 2, [row.replace("T--C", "TC--") for row in rows] * 2)
    assert [row.replace("-", "") for row in likely[1::2]] == [*TRIPLE] * 2
    assert {row[:9] for row in likely[1::2]} == {"GATTACAGG"}
    assert len({len(row) for row in likely[1::2]}) == 1
    assert run("score", "three_way_dna", fasta).stdout.count("a&b&c\t") == 2


@pytest.mark.parametrize("method", ["viterbi", "posterior"])
def test_a_path_survives_pickling(dna, method):
    path = dna.decode([TRIPLE[::-1], TRIPLE], method=method)[1]

    again = pickle.loads(pickle.dumps(path))

    assert again.states.tolist() == path.states.tolist()
    assert again.segments(sequence=2) == path.segments(sequence=2)
    assert again.segments(sequence=2)[-1].end == len(TRIPLE[2])


def test_generated_triples_have_the_letters_of_their_paths():
    toy = MANY_SHAPES[0].toy(2)
    model = compile_text(toy.xml())
    records = [r for r in model.generate(60, seed=1) if sum(map(len, r.sequence)) <= 7]

    assert len(records) > 5
    for texts_drawn, path in records:
        states = tuple(model.states[state] for state in path.states)
        [walk] = [walk for walk in oracle.all_paths(toy, texts_drawn) if walk.states == states]
        assert path.log_probability == pytest.approx(walk.log_probability)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.score([TRIPLE[:2]]), "reads three sequences at a time, not 2"),
        (lambda m: m.score([*TRIPLE, *TRIPLE[:2]]), "'seq5' lacks a partner"),
        (lambda m: m.score([TRIPLE], tube="blastn"), "reads triples: use --band"),
        (lambda m: m.posterior([TRIPLE]), "name the label"),
        (lambda m: m.decode([TRIPLE], band=0), "no path of the model through their 23, 21 and 25"),
    ],
)
def test_bad_input_is_named(dna, call, message):
    with pytest.raises(hmmc.HmmcError, match=message):
        call(dna)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ('reads="1 0"', "has 2 numbers, but the model has 3 sequences"),
        ('reads="0 0 0"', "reads no letter"),
        ('reads="1 0 0" x="1"', "has both reads and x or y"),
        ('reads="1 0 0" order="1"', "has an order"),
        ('reads="one"', "reads"),
    ],
)
def test_a_bad_shape_is_one_fault(wrong, message):
    with pytest.raises(hmmc.ModelError, match=message) as caught:
        compile_text(bundled_text("three_way_dna").replace('reads="1 0 0"', wrong))

    assert str(caught.value).count("model.xml:") == 1
