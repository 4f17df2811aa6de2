"""Pairs too long to enumerate: against Biopython, a plain full matrix, and worked values."""

import itertools
import math

import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices

import hmmc
from support.building import METHODS, assert_same_counts, bundled_text, compile_text, flat
from support.toys import PAIR_SHAPES, Shape


@pytest.fixture(scope="module")
def dna():
    return hmmc.compile("pairwise_dna")


def related(random, length, letters="ACGT"):
    """A sequence and a copy with changed, lost and added letters."""
    x = random.choice(list(letters), length)
    y = np.where(random.random(length) < 0.15, random.choice(list(letters), length), x)
    return "".join(x), "".join(y.repeat(random.choice([0, 1, 3], length, p=[0.05, 0.93, 0.02])))


def test_viterbi_agrees_with_biopython():
    """Ending costs as much as returning to M, which makes the model a plain affine alignment."""
    text = bundled_text("pairwise_dna").replace(
        'p="1-open"', 'p="(1-open)/2"/><to state="end" p="(1-open)/2"'
    )
    model = compile_text(
        text.replace('p="1-extend"', 'p="(1-extend)/2"/><to state="end" p="(1-extend)/2"')
    )
    log = {move: math.log(p) for move, p in model.transitions.items()}
    aligner = PairwiseAligner(mode="global")
    # Without the letters' own frequency of 1/4, a gap's letters cost nothing.
    aligner.substitution_matrix = substitution_matrices.Array(
        "ACGT", 2, np.log(16 * model.emissions["match"]) + log["M", "M"]
    )
    aligner.open_gap_score = log["M", "X"] + log["X", "M"] - log["M", "M"]
    aligner.extend_gap_score = log["X", "X"]
    random = np.random.default_rng(0)
    pairs = [related(random, length) for length in (20, 30, 40, 50, 60, 300, 1500)]

    paths = model.decode(pairs)

    expected = [
        aligner.score(x, y) + log["M", "end"] + len(x + y) * math.log(0.25) for x, y in pairs
    ]
    assert [path.log_probability for path in paths] == pytest.approx(expected, rel=1e-11)


def full_matrix_score(toy, x, y, allowed=lambda i, j: True):
    """The forward algorithm in logarithms, for a toy without silent states or an end."""
    forward = {(0, 0, "start"): 0.0}
    for i, j, state in itertools.product(range(len(x) + 1), range(len(y) + 1), toy.emits):
        table = toy.tables[toy.emits[state]]
        if i >= table.x and j >= table.y and allowed(i, j):
            terms = [
                forward.get((i - table.x, j - table.y, a), -math.inf) + math.log(p)
                for (a, b), p in toy.transitions.items()
                if b == state
            ]
            forward[i, j, state] = np.logaddexp.reduce(terms) + math.log(
                table.values[x[i - table.x : i] + y[j - table.y : j]]
            )
    return np.logaddexp.reduce(
        [forward.get((len(x), len(y), state), -math.inf) for state in toy.emits]
    )


MANY_STATES = Shape(
    "many states", ((0, 1, 1), (0, 1, 0), (0, 0, 1)) * 5, has_end=False, density=1, sequences=2
)


@pytest.mark.parametrize(
    ("shape", "n", "m"),
    [(PAIR_SHAPES[2], 9, 700), (PAIR_SHAPES[2], 620, 11), (MANY_STATES, 18, 14)],
    ids=str,
)
def test_the_score_is_that_of_the_full_matrix(shape, n, m):
    toy, random = shape.toy(1), np.random.default_rng(1)
    x, y = ("".join(random.choice(list("abc"), length)) for length in (n, m))

    assert compile_text(toy.xml()).score([(x, y)])[0] == pytest.approx(
        full_matrix_score(toy, x, y), rel=1e-12
    )


TUBES = {
    "rectangles": (
        ">seq1&seq2\n3 2 5 6\n10 9 12 14\n",
        {3: (2, 6), 4: (2, 6), 5: (2, 6), 10: (9, 14), 11: (9, 14), 12: (9, 14)},
    ),
    "a match": (">seq1&seq2 radius:2\n4 6 6 9\n", {4: (4, 8), 5: (6, 10), 6: (7, 11)}),
    "a steep match": (">seq1&seq2 radius:1\n4 2 5 9\n", {4: (0, 5), 5: (6, 12)}),
}


@pytest.mark.parametrize(("text", "spans"), TUBES.values(), ids=TUBES)
def test_a_tube_keeps_paths_to_its_cells(text, spans, tmp_path):
    toy, (x, y) = PAIR_SHAPES[2].toy(2), ("abcabccbabacbaacb", "cabbacbcabcabacbcab")
    (tmp_path / "tube").write_text(text)

    def allowed(i, j):
        low = max((span[0] for column, span in spans.items() if column <= i), default=0)
        return (
            low
            <= j
            <= min((span[1] for column, span in spans.items() if column >= i), default=len(y))
        )

    scores = compile_text(toy.xml()).score([(x, y)] * 5, tube=tmp_path / "tube")

    assert scores[0] == pytest.approx(full_matrix_score(toy, x, y, allowed), rel=1e-12)
    assert scores[1:] == pytest.approx([full_matrix_score(toy, x, y)] * 4, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [*PAIR_SHAPES, MANY_STATES], ids=str)
@pytest.mark.parametrize("band", [None, 12])
@pytest.mark.slow
def test_schedules_budgets_and_threads_agree(shape, method, band):
    model, random = compile_text(shape.toy(6).xml()), np.random.default_rng(2)
    pairs = [
        related(random, length, "abcabcabcabcn")
        for length in (20, 25, 31, 40, 12, 30 if shape is MANY_STATES else 130)
    ]
    options = {"method": method, "paths": 2, "seed": 3, "band": band}
    expected = model.counts(pairs, threads=1, **options)

    for settings in (
        {"schedule": "stream"},
        {"schedule": "stream", "memory": "2M"},
        {"block": 1},
        {"block": 7, "memory": "2M"},
    ):
        assert_same_counts(model.counts(pairs, **settings, **options), expected)
    assert (flat(model.counts(pairs, threads=3, **options)) == flat(expected)).all()


def test_a_long_pair_gives_the_same_in_the_least_memory_that_it_asks_for(dna):
    pairs = [related(np.random.default_rng(3), 3000)]
    with pytest.raises(
        hmmc.InputError, match="'seq1' with 'seq2' needs a memory budget of at least"
    ) as refusal:
        dna.decode(pairs, memory="100K")
    needed = str(refusal.value).split("at least ")[1].split(",")[0]

    assert np.array_equal(dna.decode(pairs, memory=needed)[0].states, dna.decode(pairs)[0].states)
    assert_same_counts(dna.counts(pairs, memory="6M"), dna.counts(pairs))


def test_expected_counts_read_every_letter_once(dna):
    x, y = related(np.random.default_rng(4), 2500)

    counts = dna.counts([(x, y)]).emissions

    assert counts["match"].sum(axis=1) + counts["only_x"] == pytest.approx(
        [x.count(c) for c in "ACGT"], rel=1e-11
    )
    assert counts["match"].sum(axis=0) + counts["only_y"] == pytest.approx(
        [y.count(c) for c in "ACGT"], rel=1e-11
    )


@pytest.mark.slow
def test_training_recovers_the_generating_values():
    text = (
        bundled_text("pairwise_dna")
        .replace('value="0.04"', 'value="0.08"')
        .replace('value="0.4"', 'value="0.6"')
    )
    text = text.replace("AA=0.21", "AA=0.19").replace("AG=0.02", "AG=0.04")
    for state in ("1-open", "1-extend"):
        text = text.replace(f'p="{state}"', f'p="{state}-0.005"/><to state="end" p="0.005"')
    truth = compile_text(text)
    start = truth.train(
        [("A", "A")], iterations=0, random_start=True, seed=1, only=["open", "extend"]
    ).model
    pairs = [record.sequence for record in truth.generate(150, seed=1)]

    for method, tolerance in [("baum-welch", 0.02), ("stochastic-em", 0.03)]:
        trained = start.train(pairs, method=method, iterations=20, seed=1).model
        assert trained.parameters["open"] == pytest.approx(0.08, abs=tolerance / 3)
        assert trained.parameters["extend"] == pytest.approx(0.6, abs=tolerance)
        assert trained.emissions["match"] == pytest.approx(
            truth.emissions["match"], abs=tolerance / 2
        )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("schedule", ["stream", "checkpoint"])
@pytest.mark.slow
def test_the_only_viable_path_survives_underflow(method, schedule):
    model = compile_text("""<hmm sequences="2"><alphabet symbols="A G"/>
      <emission name="likely" x="1" y="1">AA=1</emission>
      <emission name="viable" x="1" y="1">AA=0.001 GG=0.999</emission>
      <start><to state="L" p="0.5"/><to state="V" p="0.5"/></start>
      <state name="L" emit="likely"><to state="L" p="1"/></state>
      <state name="V" emit="viable"><to state="V" p="1"/></state></hmm>""")

    counts = model.counts([("A" * 200 + "G",) * 2], method=method, schedule=schedule)

    assert counts.emissions["viable"].ravel() == pytest.approx([200, 0, 0, 1])
    assert counts.log_likelihood == pytest.approx(
        math.log(0.5 * 0.999) + 200 * math.log(0.001), rel=1e-12
    )


def test_a_gap_far_from_the_diagonal_is_found(dna):
    random = np.random.default_rng(5)
    core, flank = related(random, 1500)[0], "A" * 1200

    [path] = dna.decode([(core + flank, core)])

    assert sum(s.end - s.start for s in path.segments() if s.label == "insert_x") == 1200
    assert dna.score([(core + flank, core)])[0] > path.log_probability > -1e4


def test_a_band_without_a_path_is_an_error_that_says_so(dna):
    for call in (dna.score, dna.decode, dna.train, dna.posterior):
        with pytest.raises(
            hmmc.ImpossibleRecordError, match="'seq1' with 'seq2': the band holds no path"
        ):
            call([("ACGTACG", "ACG")], band=0)


def test_an_impossible_pair_scores_minus_infinity_and_an_odd_record_is_an_error():
    codons = hmmc.compile("codon_aligner")

    assert codons.score([("ATGA", "ATG")], band=5)[0] == -math.inf
    with pytest.raises(
        hmmc.ImpossibleRecordError, match="no path of the model reads their 4 and 3 letters"
    ):
        codons.decode([("ATGA", "ATG")])
    with pytest.raises(hmmc.InputError, match="'seq3' has no partner"):
        codons.score(["ATG", "ATG", "ATG"])
    assert codons.decode([("ATGAAACCCTGA", "ATGCCNTGA")])[0].segments() == [
        (0, 3, "match"),
        (3, 6, "insert_x"),
        (6, 12, "match"),
    ]


def test_generated_pairs_have_their_paths_and_lengths(dna):
    [record] = dna.generate(length=40, seed=1)

    assert tuple(map(len, record.sequence)) == (40, 40)
    assert record.path.log_probability <= dna.decode([record.sequence])[0].log_probability + 1e-9
