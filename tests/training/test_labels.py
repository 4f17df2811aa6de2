"""Labels and priors, from the user's file to the paths that they allow."""

import gzip
import itertools
import math
import re
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings

import hmmc
from support.building import METHODS, flat
from support.dice import casino_with
from support.texts import CASINO, edited, mutations, read

pytestmark = pytest.mark.filterwarnings("error::hmmc.HmmcWarning")

FASTA = ">chr1 first\n1266\n>dé\n663\n"
INTERVALS = [("chr1", 0, 2, "fair"), ("chr1", 3, 4, "loaded"), ("dé", 1, 3, "loaded")]
BED = "".join("\t".join(map(str, interval)) + "\n" for interval in INTERVALS)
GFF = "##gff-version 3\n" + "".join(
    f"{name}\tme\t{label}\t{start + 1}\t{end}\t0.5\t+\t.\tID=a;Note=b c\n"
    for name, start, end, label in INTERVALS
)


def by_hand(model, rolls, weight):
    """ln P of the casino's rolls, with a weight for each position and state."""
    dice = {"F": model.emissions["fair"], "L": model.emissions["loaded"]}
    return math.log(
        sum(
            math.prod(model.transitions[m] for m in itertools.pairwise(["start", *path, "end"]))
            * math.prod(dice[s][int(rolls[i]) - 1] * weight(i, s) for i, s in enumerate(path))
            for path in itertools.product("FL", repeat=len(rolls))
        )
    )


@pytest.fixture
def score(casino, folder):
    """Scores the two records with an annotation file."""
    (folder / "rolls.fa").write_text(FASTA, encoding="utf-8")

    def scored(text, kind="labels"):
        (folder / "known").write_bytes(text.encode() if isinstance(text, str) else text)
        return casino.score(folder / "rolls.fa", **{kind: "known"})

    return scored


SAVED_AS = {
    "BED": BED,
    "unsorted": "".join(reversed(BED.splitlines(keepends=True))),
    "repeated": BED + BED,
    "track lines": f'browser position chr1:1-4\ntrack name="a b"\n# note\n\n{BED}',
    "spaces": BED.replace("\t", "   "),
    "tabs and spaces": BED.replace("\t", " ", 1).replace("\n", " \t\n"),
    "CRLF and BOM": "\ufeff" + BED.replace("\n", "\r\n").rstrip(),
    "UTF-16": BED.encode("utf-16"),
    "Windows-1252": BED.encode("cp1252"),
    "gzip": gzip.compress(BED.encode()),
    "BED12": BED.replace("\n", "\t0\t+\t0\t1\t0,0,0\t1\t1,\t0,\n"),
    "heading": f"chrom\tchromStart\tchromEnd\tname\n{BED}",
    "from R": re.sub(r"(chr1|dé|fair|loaded)", r'"\1"', BED).replace("\t4", "\t4e+00"),
    "from pandas": re.sub(r"(\t\d)", r"\1.0", BED),
    "capitals": BED.replace("fair", "Fair"),
    "GFF3": GFF,
    "GFF3 with spaces": GFF.replace("\t", " "),
    "GFF3 with escapes and FASTA": GFF.replace("é", "%C3%A9") + f"###\n##FASTA\n{FASTA}",
    "GFF3 by Name": re.sub(r"(fair|loaded)(.*)ID", r"region\2Name=\1;ID", GFF),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_labels_as_people_save_them(casino, score, form):
    expected = [
        by_hand(casino, "1266", lambda i, state: "FF?L"[i] in (state, "?")),
        by_hand(casino, "663", lambda i, state: "?LL"[i] in (state, "?")),
    ]
    assert score(SAVED_AS[form]) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("method", METHODS)
def test_fully_labelled_data_gives_plain_frequencies(casino, method):
    records = casino.generate(3, length=200, seed=2)
    rolls = [record.sequence for record in records]
    labels = [(i, *run) for i, record in enumerate(records) for run in record.path.segments()]
    trained = casino.train(rolls, labels=labels, method=method, pseudocount=0, iterations=1).model

    paths = [record.path.states.tolist() for record in records]
    moves = Counter(move for path in paths for move in itertools.pairwise(path))
    throws = Counter(zip(itertools.chain(*paths), "".join(rolls), strict=True))
    assert trained.parameters["cheat"] == pytest.approx(moves[0, 1] / (moves[0, 0] + moves[0, 1]))
    assert trained.parameters["repent"] == pytest.approx(moves[1, 0] / (moves[1, 0] + moves[1, 1]))
    for state, die in enumerate(["fair", "loaded"]):
        faces = np.array([throws[state, face] for face in "123456"])
        assert trained.emissions[die] == pytest.approx(faces / faces.sum())


def test_overlapping_labels_allow_either(casino):
    either = casino.score("1266", labels=[(0, 0, 4, "fair"), (0, 0, 4, "loaded")])
    assert either == pytest.approx(casino.score("1266"))


def test_priors_weight_the_labels_that_they_give_and_forbid_the_others(casino, score):
    weights = [{"F": 0.9, "L": 0}, {"F": 0.9, "L": 0.3}, {"F": 1, "L": 1}, {"F": 0, "L": 0.5}]
    priors = "chr1 0 2 fair 0.9\nchr1 1 2 loaded .3\nchr1 3 99 loaded 5e-1\n"
    expected = by_hand(casino, "1266", lambda i, state: weights[i][state])
    assert score(priors, "priors") == pytest.approx([expected, casino.score("663")[0]])


def test_the_score_of_gff3_is_the_prior(score):
    assert score(GFF, "priors") == pytest.approx(score(BED) + np.log(0.5) * np.array([3, 2]))


def test_labels_and_priors_steer_decoding_and_multiply(casino):
    given = {
        "labels": [(0, 0, 2, "fair")],
        "priors": [(0, 1, 6, "fair", 1e-3), (0, 1, 6, "loaded", 1)],
    }
    for method in ("viterbi", "posterior"):
        [path] = casino.decode("123451", method=method, **given)
        assert path.segments() == [(0, 2, "fair"), (2, 6, "loaded")]


def test_a_state_may_ignore_priors_but_not_labels(casino):
    model = casino_with('label="loaded"', 'label="loaded" priors="false"')
    expected = by_hand(casino, "16", lambda i, state: 0.25 if state == "F" else 1)
    assert model.score("16", priors=[(0, 0, 2, "fair", 0.25)]) == pytest.approx([expected])
    fair = [(0, 0, 2, "fair")]
    assert model.score("16", labels=fair) == pytest.approx(casino.score("16", labels=fair))


def test_label_sets(casino):
    model = casino_with('label="loaded">', 'label="loaded"><label set="mood">greedy</label>')
    expected = casino.score("1266", labels=[(0, 0, 1, "loaded")])
    for label in ("greedy", "mood:greedy", "label:loaded"):
        assert model.score("1266", labels=[(0, 0, 1, label)]) == pytest.approx(expected)
    assert model.score("1", labels=[(0, 0, 1, "greedy"), (0, 0, 1, "fair")])[0] == -np.inf
    [path] = model.decode("12", label_set="mood", labels=[(0, 0, 1, "fair"), (0, 1, 2, "loaded")])
    assert path.segments() == [(0, 1, "."), (1, 2, "greedy")]


def test_the_strand_of_a_feature_completes_its_label(casino, folder):
    model = casino_with(
        'label="fair"', 'label="gene_forward"', 'label="loaded"', 'label="gene_reverse"'
    )
    lines = ["gene 1 1 . - . ID=a", "CDS 1 1 . - 0 Parent=a", "gene 2 2 . + . ID=b"]
    (folder / "genes.gff3").write_text("".join(f"seq1 me {line}\n" for line in lines))
    with pytest.warns(hmmc.HmmcWarning, match="type 'CDS' match no label"):
        assert model.decode("16", labels="genes.gff3")[0].states.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [("1 0 2 fair", "for '1' match no record.*'chr1'"), ("# none\n", "have no intervals")],
)
def test_labels_that_do_nothing_get_a_warning(casino, score, text, warning):
    with pytest.warns(hmmc.HmmcWarning, match=warning):
        assert score(text).tolist() == casino.score(["1266", "663"]).tolist()


@pytest.mark.parametrize(
    ("line", "kind", "message"),
    [
        ("chr1 0", "labels", "expected the columns name, start, end, label"),
        ("chr1,0,2,fair", "labels", "separated by tabs"),
        ("chr1 0 1,000 fair", "labels", "expected a position, found '1,000'"),
        ("chr1 -1 2 fair", "labels", "expected a position, found '-1'"),
        ("chr1 2 1 fair", "labels", r"ends \(1\) before it starts \(2\)"),
        ("chr1 0 5 fair", "labels", "ends at 5, but record 'chr1' has 4 letters"),
        ("chr1 0 2 fare", "labels", "unknown label 'fare': did you mean 'fair'"),
        ("chr1 me fair 0 2 . + . ID=a", "labels", "count from 1"),
        ("chr1 0 2 fair", "priors", "label, probability"),
        ("chr1 0 2 fair 0,5", "priors", "decimal point"),
        ("chr1 0 2 fair 500", "priors", "from 0 to 1"),
        ("chr1 0 2 fair nan", "priors", "from 0 to 1"),
        ("chr1 0 2 fair 0.5\nchr1 1 3 fair 0.6", "priors", "0.5 here, but 0.6"),
    ],
)
def test_a_bad_line_is_named(score, line, kind, message):
    with pytest.raises(hmmc.InputError, match=f"^known:2: .*{message}"):
        score(f"# a comment\n{line}", kind)


@pytest.mark.parametrize(
    "labels", [5, [5], ("seq1", 0, 1, "fair"), [(0, 0.5, 1, "fair")], "absent"]
)
def test_bad_labels_from_python(casino, labels):
    with pytest.raises(hmmc.InputError, match=r"expected|cannot read"):
        casino.score("1266", labels=labels)


def test_a_name_that_two_records_have_is_refused(casino, folder):
    (folder / "twice.fa").write_text(">a\n12\n>a\n66\n")
    with pytest.raises(hmmc.InputError, match="2 records are named 'a'"):
        casino.score(folder / "twice.fa", labels=[("a", 0, 1, "fair")])


@pytest.mark.parametrize("call", ["train", "counts", "decode", "posterior", "sample"])
def test_labels_that_no_path_satisfies_name_the_record_and_position(call):
    never_repents = casino_with('value="0.1"', 'value="0"')
    labels = [(1, 1, 2, "loaded"), (1, 4, 6, "fair")]
    with pytest.raises(hmmc.ImpossibleRecordError, match=r"'seq2', position 5: no path .* labels"):
        getattr(never_repents, call)(["12", "123456"], labels=labels)


@pytest.mark.parametrize("text", [BED.replace("\n", "\t0.5\n"), GFF], ids=["BED", "GFF3"])
def test_a_mutated_file_gives_a_result_or_our_own_error(score, text):
    odd = ["", " ", "\0", "-1", "9" * 30, "²", "1e+99", "nan", "%", '"', ".", "track", "\r", "="]

    @settings(max_examples=100)
    @given(mutated=mutations(re.split(r"(\s)", text), odd))
    def check(mutated):
        for kind in ("labels", "priors"):
            try:
                assert (score(mutated, kind) < 0).all()
            except hmmc.InputError as error:
                assert str(error).startswith("known")

    with warnings.catch_warnings(action="ignore", category=hmmc.HmmcWarning):
        check()


def test_an_alphabet_of_words_is_labelled_trained_and_generated_by_the_word(casino):
    words = dict(zip("123456", ["one", "two", "três", "four", "five", "six"], strict=True))
    text = re.sub(r"\b([1-6])=", lambda match: f"{words[match[1]]}=", CASINO)
    model = read(edited(text, "1 2 3 4 5 6", " ".join(words.values())))
    options = {"labels": [(0, 2, 4, "loaded")], "iterations": 2}
    trained = model.train("one  TRÊS six\nsix two", **options).model
    assert flat(trained).tolist() == flat(casino.train("13662", **options).model).tolist()
    spelled, digits = (each.generate(length=9, seed=1)[0].sequence for each in (model, casino))
    assert spelled.split(" ") == [words[digit] for digit in digits]


@pytest.mark.parametrize("method", METHODS)
def test_priors_that_differ_at_every_letter(casino, folder, method):
    random, lengths = np.random.default_rng(1), [6000, 1, 300]
    records = [random.integers(6, size=length) for length in lengths]
    fair = [random.random(length) for length in lengths]
    fair[2][100:] = np.nan
    lines = [
        f"seq{record + 1}\t{at}\t{at + 1}\t{label}\t{p!r}\n"
        for record, own in enumerate(fair)
        for at, share in enumerate(own[~np.isnan(own)].tolist())
        for label, p in (("fair", share), ("loaded", 1 - share))
    ]
    (folder / "p.bed").write_text("".join(lines))
    arrays = {"fair": fair, "loaded": 1 - np.concatenate(fair)}
    options = {"method": method, "seed": 1, "labels": [(0, 5, 9, "loaded")]}

    from_file, from_arrays = (
        casino.counts(records, priors=p, **options) for p in ("p.bed", arrays)
    )

    assert flat(from_file) == pytest.approx(flat(from_arrays), rel=1e-10)
    moves = [[casino.transitions[a, b] for b in ("F", "L", "end")] for a in ("start", "F", "L")]
    column, emissions = np.array([1.0, 0, 0]), np.array(list(casino.emissions.values()))
    for letter, p in zip(records[2], fair[2], strict=True):
        weights = [1, 1] if np.isnan(p) else [p, 1 - p]
        column = np.append(0, (column @ moves)[:2] * emissions[:, letter] * weights)
    assert casino.score(records, priors=arrays)[2] == pytest.approx(math.log((column @ moves)[2]))


def test_bad_arrays_of_priors_are_refused(casino):
    with pytest.raises(hmmc.InputError, match="a number for each of the 3 positions"):
        casino.score("123", priors={"fair": [0.5, 0.5]})
    with pytest.raises(hmmc.InputError, match="position 2: the prior of 'fair' is 2"):
        casino.score("123", priors={"fair": [0.5, 2, 1]})


def test_a_masked_prior_is_none(casino):
    priors = np.ma.array([0.1] * 4, mask=[0, 1, 1, 1])
    for form in (priors, [priors]):
        weighed = casino.score("1234", priors={"fair": form, "loaded": form})
        assert weighed == pytest.approx(casino.score("1234") + np.log(0.1))
