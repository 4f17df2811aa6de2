"""A record with gaps against its stretches, which a regular expression makes into records."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hmmc
from support.building import METHODS, assert_same_counts, bundled_text, compile_text, flat
from support.toys import SINGLE_SHAPES

pytestmark = pytest.mark.filterwarnings("error::hmmc.HmmcWarning")

DNA = "ATTATAGTCATTTGAATCAT" * 20


@pytest.fixture(scope="module")
def cpg():
    return hmmc.compile("cpg_island")


@pytest.fixture(scope="module")
def unsaid():
    return compile_text(bundled_text("cpg_island").replace(' gaps="10"', ""))


def stretches_of(record, least, blank="n"):
    """Each as its start and its letters."""
    marked = re.sub(f"{blank}{{{least},}}", lambda run: " " * len(run[0]), record)
    return [(found.start(), found[0]) for found in re.finditer(r"\S+", marked)]


def assert_like_stretches(model, records, least, last, blank="n", **options):
    """The `last` record has a code, since the draws depend on whether the data have any."""
    records = [*records, last]
    stretches = [stretches_of(record, least, blank) for record in records]
    apart = [text for each in stretches for _, text in each]
    gapped, plain = options | {"gaps": least}, {"gaps": 0}
    owners = np.repeat(np.arange(len(records)), list(map(len, stretches)))

    def by_record(results):
        results = iter(results)
        return [[(start, next(results)) for start, _ in each] for each in stretches]

    assert model.score(records, **gapped) == pytest.approx(
        np.bincount(owners, model.score(apart, **plain), len(records)), rel=1e-12
    )
    for method in METHODS:
        assert_same_counts(
            model.counts(records, method=method, seed=1, **gapped),
            model.counts(apart, method=method, seed=1, **plain),
        )
    for call in (
        model.decode,
        lambda data, **more: model.decode(data, method="posterior", **more),
        lambda data, **more: [paths[1] for paths in model.sample(data, paths=2, seed=1, **more)],
    ):
        found = zip(records, call(records, **gapped), by_record(call(apart, **plain)), strict=True)
        for record, path, parts in found:
            assert path.segments() == [
                (start + s.start, start + s.end, s.label)
                for start, part in parts
                for s in part.segments()
            ]
            assert path.log_probability == pytest.approx(sum(p.log_probability for _, p in parts))
            assert path.states[path.states >= 0].tolist() == [
                state for _, part in parts for state in part.states
            ]
            in_gaps = len(record) - sum(len(t) for _, t in stretches_of(record, least, blank))
            assert (path.states == -1).sum() == in_gaps
    tables = model.posterior(records, **gapped)
    for table, parts in zip(tables, by_record(model.posterior(apart, **plain)), strict=True):
        expected = np.full_like(table, np.nan)
        for start, part in parts:
            expected[start : start + len(part)] = part
        np.testing.assert_allclose(table, expected, atol=1e-10)
    assert list(map(len, tables)) == list(map(len, records))


@pytest.mark.parametrize("shape", SINGLE_SHAPES, ids=str)
@given(data=st.data(), least=st.integers(1, 4))
def test_stretches_are_independent_records(shape, data, least):
    model = compile_text(shape.toy(1).xml())
    pieces = [record.sequence for record in model.generate(4, length=6, seed=1)]
    parts = st.sampled_from([*pieces, *pieces, "n", "nn", "nnnnn", "r"])
    drawn = data.draw(st.lists(st.lists(parts, min_size=1, max_size=6).map("".join), max_size=5))

    def is_possible(record):
        texts = [text for _, text in stretches_of(record, least)]
        return all(model.score(text, gaps=0)[0] > -np.inf for text in texts)

    assert_like_stretches(
        model,
        list(filter(is_possible, drawn)),
        least,
        pieces[0].replace("a", "r").replace("b", "r"),
    )


@pytest.mark.parametrize("memory", ["256M", "2M"])
def test_long_gaps_and_long_stretches(cpg, memory):
    """With little memory the letters and results are in files, and are read in chunks."""
    text = cpg.generate(length=300_000, seed=1)[0].sequence
    edge = text[: 2**17 - 5] + "N" * 10 + text[:77] + "N" * 9 + "R" + "N" * 9 + text[:50]
    records = ["N" * 10 + text + "N" * 1_100_000 + text[:999] + "N" * 5, "N" * 5 + "A", edge]

    assert_like_stretches(cpg, [edge, "N" * 40, *records], 10, "ARA", "N", memory=memory)


def test_labels_keep_their_positions_and_may_cover_a_gap(cpg):
    record, labels = DNA + "N" * 100 + DNA, [(0, 390, 520, "island")]

    [path] = cpg.decode(record, labels=labels)

    assert [s for s in path.segments() if s.label == "island"] == [
        (390, 400, "island"),
        (500, 520, "island"),
    ]


def test_any_code_for_all_letters_is_blank_and_no_other(cpg):
    parted = cpg.score([DNA + run + DNA for run in ("N" * 10, "nN" * 5, "R" * 10, "N" * 9)])

    assert np.isclose(parted, 2 * cpg.score(DNA), rtol=1e-12).tolist() == [True, True, False, False]


def test_the_option_replaces_the_models_own(cpg, unsaid):
    record = DNA + "N" * 30 + DNA

    assert cpg.score(record, gaps=0) == unsaid.score(record) == cpg.score(record, gaps=31)
    assert unsaid.score(record, gaps=10) == cpg.score(record) != unsaid.score(record)


def test_a_model_that_does_not_say_warns_once_of_a_best_path_through_a_run(unsaid):
    record = DNA + "N" * 10 + DNA + "N" * 50

    for call in (unsaid.decode, lambda data: unsaid.train(data, method="viterbi", iterations=3)):
        with pytest.warns(hmmc.HmmcWarning) as caught:
            call([DNA, record, record])
        [message] = [str(w.message) for w in caught if "unknown letters" in str(w.message)]
        assert "position 401" in message and "--gaps 10" in message
    unsaid.decode(record, gaps=0)
    unsaid.decode(DNA + "N" * 9)
    unsaid.counts(record)


def test_gaps_survive_training_and_saving(cpg, folder):
    cpg.train(DNA + "N" * 10 + DNA, iterations=1).model.save("trained.xml")

    assert hmmc.compile("trained.xml").decode("N" * 10)[0].segments() == []


def test_only_the_impossible_stretch_is_named_or_skipped():
    model = compile_text(
        '<hmm gaps="2"><alphabet preset="dna"/><emission name="e">A=0.5 C=0.5</emission>'
        '<start><to state="s" p="1"/></start>'
        '<state name="s" emit="e"><to state="s" p="1"/></state></hmm>'
    )

    with pytest.raises(
        hmmc.ImpossibleRecordError, match=r"position 7: .*'G'.*2 letters after a gap"
    ):
        model.decode("AACNNAG")
    with pytest.warns(hmmc.HmmcWarning, match=":6-7"):
        trained = model.train("AACNNAG", skip_impossible=True).model
    assert flat(trained)[2:] == pytest.approx([2 / 3, 1 / 3, 0, 0])


def test_what_cannot_have_gaps_is_refused(cpg):
    with pytest.raises(hmmc.InputError, match="no letters to train on outside the gaps"):
        cpg.train("N" * 10)
    with pytest.raises(hmmc.InputError, match="gaps must be a whole number of at least 0"):
        cpg.score(DNA, gaps=-1)
    with pytest.raises(hmmc.InputError, match="gaps need a model of one sequence"):
        hmmc.compile("pairwise_dna").score(("A", "A"), gaps=10)
    with pytest.raises(hmmc.ModelError, match="gaps"):
        compile_text(bundled_text("pairwise_dna").replace("<hmm ", '<hmm gaps="10" '))
