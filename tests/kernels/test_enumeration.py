"""Scores, paths, posteriors and counts against the enumeration of every path."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

import hmmc
from support import oracle
from support.building import assert_counts_of_paths, compile_as
from support.toys import MANY_SHAPES, PAIR_SHAPES, SINGLE_SHAPES, STAY_SHAPES, Toy

SHAPES = SINGLE_SHAPES + PAIR_SHAPES + MANY_SHAPES + STAY_SHAPES
QUICK_SHAPES = {"first order", "live states", "everything", "three states", "triple", "stays"}


def each_of(shapes):
    slow = [pytest.mark.slow, pytest.mark.builds]
    marked = [pytest.param(s, marks=[] if s.name in QUICK_SHAPES else slow) for s in shapes]
    return pytest.mark.parametrize("shape", marked, ids=str)


every_shape = each_of(SHAPES)
SCHEDULES = st.fixed_dictionaries(
    {
        "schedule": st.sampled_from(["auto", "stream", "checkpoint"]),
        "block": st.sampled_from([1, 2, 3, None]),
    }
)


@dataclass
class Case:
    toy: Toy
    model: hmmc.Model
    records: list
    options: dict  # labels, priors and band
    paths: list  # all paths of each record

    def find(self, record, path):
        states = tuple(self.model.states[state] for state in path.states)
        [found] = [walk for walk in self.paths[record] if walk.states == states]
        return found


def weight_function(labels, priors, record, n_sequences):
    def weight(sequence, position, label):
        result = 1.0
        for intervals in (labels, priors):
            here = {
                i[3]: (*i, 1.0)[4]
                for i in intervals
                if i[0] == record * n_sequences + sequence and i[1] <= position < i[2]
            }
            result *= here.get(label, 0) if here else 1
        return result

    return weight


@st.composite
def cases(draw, shape, possible=True, most_records=10):
    toy = shape.toy(draw(st.integers(0, 2**16)))
    longest = 10 if shape.form == "by chains" else {1: 5, 2: 3}.get(shape.sequences, 2)
    text = st.text(draw(st.sampled_from(["abc", "abcabcnr"])), max_size=longest)
    records = draw(
        st.lists(
            text if shape.sequences == 1 else st.tuples(*[text] * shape.sequences),
            min_size=1,
            max_size=most_records,
        )
    )
    band = draw(st.sampled_from([None, 0, 1])) if shape.sequences > 1 else None
    constrained = draw(st.booleans())
    kept, labels, priors, paths = [], [], [], []
    for record in records:
        sequences = record if shape.sequences > 1 else [record]
        own_labels, own_priors = [], []
        for index, sequence in enumerate(
            sequences if constrained else [], start=len(kept) * shape.sequences
        ):
            start, end = sorted(draw(st.tuples(*[st.integers(0, len(sequence))] * 2)))
            if draw(st.integers(0, 3)) == 0:
                own_labels.append((index, start, min(end, start + 2), draw(st.sampled_from("uv"))))
            own_priors += [
                (index, start, end, "u", draw(st.sampled_from([0.25, 1.0]))),
                (index, start // 2, end, "v", 0.625),
            ]
        weight = weight_function(own_labels, own_priors, len(kept), shape.sequences)
        found = oracle.all_paths(toy, record, weight, oracle.band_of(record, band))
        if found or not (possible or band is not None):  # a band without a path is an error
            kept.append(record)
            paths.append(found)
            labels += own_labels
            priors += own_priors
    assume(kept)
    with pytest.MonkeyPatch.context() as monkeypatch:
        model = compile_as(shape.form, toy.xml(), monkeypatch)
    return Case(toy, model, kept, {"labels": labels, "priors": priors, "band": band}, paths)


@every_shape
@given(data=st.data())
def test_score_is_the_sum_over_all_paths(shape, data):
    case = data.draw(cases(shape, possible=False))

    scores = case.model.score(case.records, **case.options)

    assert scores == pytest.approx([oracle.log_total(paths) for paths in case.paths], abs=1e-11)


@every_shape
@given(data=st.data(), schedule=SCHEDULES)
def test_baum_welch_counts_are_the_expectation_over_all_paths(shape, data, schedule):
    case = data.draw(cases(shape))

    counts = case.model.counts(case.records, **schedule, **case.options)

    assert_counts_of_paths(case.toy, counts, case.paths)
    assert counts.log_likelihood == pytest.approx(sum(map(oracle.log_total, case.paths)), abs=1e-10)


@every_shape
@given(data=st.data(), schedule=SCHEDULES)
def test_decoding_and_viterbi_counts_follow_the_best_path(shape, data, schedule):
    case = data.draw(cases(shape))

    decoded = case.model.decode(case.records, **case.options)
    counts = case.model.counts(case.records, method="viterbi", **schedule, **case.options)

    walks = [case.find(record, path) for record, path in enumerate(decoded)]
    best = [math.log(max(walk.probability for walk in paths)) for paths in case.paths]
    assert [math.log(walk.probability) for walk in walks] == pytest.approx(best, abs=1e-10)
    assert [path.log_probability for path in decoded] == pytest.approx(best, abs=1e-10)
    assert_counts_of_paths(case.toy, counts, [[walk] for walk in walks])
    assert counts.log_likelihood == pytest.approx(sum(best), abs=1e-9)
    for (path, walk), sequence in itertools.product(
        zip(decoded, walks, strict=True), range(shape.sequences)
    ):
        segments = path.segments(sequence=sequence)
        assert [s.label for s in segments for _ in range(s.start, s.end)] == oracle.labels_of(
            case.toy, walk, sequence
        )
        assert all(a.label != b.label and a.end == b.start for a, b in itertools.pairwise(segments))


@every_shape
@settings(max_examples=12)
@given(data=st.data(), n_paths=st.sampled_from([1, 2, 7, 30]))
def test_the_best_paths_are_the_first_of_all_paths(shape, data, n_paths):
    case = data.draw(cases(shape))

    found = case.model.best_paths(case.records, paths=n_paths, **case.options)

    for record, (paths, every) in enumerate(zip(found, case.paths, strict=True)):
        expected = sorted((walk.log_probability for walk in every), reverse=True)[:n_paths]
        walks = [case.find(record, path) for path in paths]
        assert [walk.log_probability for walk in walks] == pytest.approx(expected, abs=1e-10)
        assert [path.log_probability for path in paths] == pytest.approx(expected, abs=1e-10)
        assert len({walk.states for walk in walks}) == len(walks)


@every_shape
@given(data=st.data(), schedule=SCHEDULES, n_paths=st.integers(1, 3), seed=st.integers(0, 99))
def test_sampled_counts_are_those_of_the_sampled_paths(shape, data, schedule, n_paths, seed):
    case = data.draw(cases(shape))

    samples = case.model.sample(case.records, paths=n_paths, seed=seed, **case.options)
    counts = case.model.counts(
        case.records, method="stochastic-em", paths=n_paths, seed=seed, **schedule, **case.options
    )

    walks = [[case.find(record, path) for path in paths] for record, paths in enumerate(samples)]
    assert_counts_of_paths(
        case.toy, counts, [[walk._replace(probability=1) for walk in each] for each in walks]
    )
    for path, walk in zip(itertools.chain(*samples), itertools.chain(*walks), strict=True):
        assert path.log_probability == pytest.approx(math.log(walk.probability), abs=1e-11)


@every_shape
@settings(max_examples=4)
@given(data=st.data())
def test_sampled_paths_and_counts_follow_the_exact_posterior(shape, data):
    case = data.draw(cases(shape, most_records=1))
    n, whole = 2000, oracle.total(case.paths[0])

    [samples] = case.model.sample(case.records, paths=n, seed=1, **case.options)
    counts = case.model.counts(
        case.records, method="stochastic-em", paths=20 * n, seed=2, **case.options
    )

    seen = Counter(tuple(case.model.states[state] for state in path.states) for path in samples)
    for walk in sorted(case.paths[0], reverse=True, key=lambda walk: walk.probability)[:10]:
        assert binomtest(seen[walk.states], n, min(walk.probability / whole, 1)).pvalue > 1e-5
    assert_counts_of_paths(case.toy, counts, case.paths, tolerance=0.04)


@every_shape
@given(data=st.data())
def test_label_posteriors_sum_the_paths_with_that_label(shape, data):
    case = data.draw(cases(shape))

    tracks = case.model.posterior(case.records, label="u", **case.options)

    for track, paths in zip(tracks, case.paths, strict=True):
        for sequence, actual in enumerate(track if shape.sequences > 1 else [track]):
            marked = np.array(
                [np.array(oracle.labels_of(case.toy, walk, sequence), str) == "u" for walk in paths]
            )
            assert actual == pytest.approx(
                np.array([w.probability for w in paths]) @ marked / oracle.total(paths), abs=1e-12
            )


@each_of(s for s in SHAPES if s.sequences == 1)
@given(data=st.data())
def test_state_posteriors_and_posterior_decoding(shape, data):
    case = data.draw(cases(shape))

    tables = case.model.posterior(case.records, **case.options)
    decoded = case.model.decode(case.records, method="posterior", **case.options)

    for table, path, paths, record in zip(tables, decoded, case.paths, case.records, strict=True):
        expected, by_label = (
            np.zeros((len(record), len(case.model.states))),
            np.zeros((len(record), 2)),
        )
        whole = oracle.total(paths)
        for walk in paths:
            share = walk.probability / whole
            by_label[
                np.arange(len(record)), list(map("uv".index, oracle.labels_of(case.toy, walk)))
            ] += share
            for step in filter(lambda step: step.words, walk.steps):
                expected[
                    step.i : step.i + len(case.toy.labels[step.state]),
                    case.model.states.index(step.state),
                ] += share
        assert table == pytest.approx(expected, abs=1e-12)
        chosen = ["uv".index(s.label) for s in path.segments() for _ in range(s.start, s.end)]
        assert by_label[np.arange(len(record)), chosen] == pytest.approx(
            by_label.max(axis=1), abs=1e-12
        )


@every_shape
@settings(max_examples=10)
@given(data=st.data())
@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
@pytest.mark.slow
def test_baum_welch_never_lowers_the_likelihood(shape, data):
    case = data.draw(cases(shape))
    assume(any(map(any, case.records)))

    result = case.model.train(case.records, iterations=8, tolerance=0, **case.options)

    scores = [
        *(step.log_likelihood for step in result.history),
        result.model.score(case.records, **case.options).sum(),
    ]
    assert np.diff(scores).min() > -1e-9


@each_of(s for s in SHAPES if s.sequences == 2)
@given(data=st.data())
def test_match_posteriors_sum_the_paths_that_align_two_letters(shape, data):
    case = data.draw(cases(shape))

    matrices = case.model.posterior(case.records, **case.options)
    decoded = case.model.decode(case.records, method="posterior", **case.options)

    for matrix, path, paths, (x, y) in zip(
        matrices, decoded, case.paths, case.records, strict=True
    ):
        expected, whole = np.zeros((len(x), len(y))), oracle.total(paths)
        for walk in paths:
            for step in filter(lambda step: step.words, walk.steps):
                table = case.toy.tables[case.toy.emits[step.state]]
                columns = np.arange(min(table.x, table.y))
                expected[step.i + columns, step.j + columns] += walk.probability / whole
        assert matrix == pytest.approx(expected, abs=1e-12)
        assert len(path.states) == len(x) + len(y) - (expected > 0.5 + 1e-9).sum()
