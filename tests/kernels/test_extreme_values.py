"""Every form of kernel against enumeration, with zeros and tiny values, as training goes on."""

import ctypes
import dataclasses
import itertools
import math
import platform
import random
from collections import Counter

import numpy as np
import pytest

from support import oracle
from support.building import METHODS, assert_counts_of_paths, compile_as, flat
from support.toys import PLAIN, Shape

pytestmark = [
    pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning"),
    pytest.mark.slow,
    pytest.mark.builds,
]

COMPLETE = Shape("complete", (PLAIN,) * 3, density=1)
MIXED = Shape("mixed", (PLAIN, (1, 2, 0), PLAIN), n_silent=1, density=1)
LIVE = Shape("live", (PLAIN,) * 5, zeros=True, density=1)
PAIR = Shape("three states", ((0, 1, 1), (0, 1, 0), (0, 0, 1)), density=1, sequences=2)
FORMS = {
    "unrolled": (MIXED, "written out"),
    "lists": (MIXED, "by lists"),
    "dense": (COMPLETE, "by a matrix"),
    "dense with silent states": (MIXED, "by a matrix"),
    "live": (LIVE, "written out"),
    "unrolled pair": (PAIR, "written out"),
    "looped pair": (PAIR, "by lists"),
}


def extreme_toy(shape, tiny):
    """In every row one value is `tiny`, and in most rows of transitions another is 0."""
    toy, numbers = shape.toy(1), random.Random(2)

    def lower(values, keys, lows):
        low, *_ = chosen = numbers.sample([key for key in keys if values[key]], len(lows) + 1)
        for key, value in zip(chosen[1:], lows, strict=True):
            values[low] += values[key] - value
            values[key] = value

    for source in toy.emits:
        moves = [move for move in toy.transitions if move[0] == source and move[1] != "end"]
        lower(toy.transitions, moves, [tiny, 0.0])
    for table in toy.tables.values():
        for _, words in itertools.groupby(table.words(), key=lambda word: word[: table.order]):
            if not shape.zeros:
                lower(table.values, list(words), [tiny])
    return toy


def records_for(toy):
    """Live steps need runs of plain letters in all lanes, so those records go in one set."""
    numbers = random.Random(3)

    def text(letters, least, most):
        return "".join(numbers.choices(letters, k=numbers.randint(least, most)))

    if toy.sequences == 2:
        drawn = [(text("abcabcnr", 0, 3), text("abcabcnr", 1, 3)) for _ in range(60)]
    elif len(toy.emits) == len(LIVE.reads):
        drawn = [text("abc", 8, 8) + text("abcnr", 1, 1) for _ in range(30)]
    else:
        drawn = [text("abcabcnr", 1, 5) for _ in range(12)]
    return [record for record in drawn if oracle.all_paths(toy, record)][:9]


def toy_of(model, toy):
    tables = {
        name: dataclasses.replace(
            table, values=dict(zip(table.words(), model.emissions[name].ravel(), strict=True))
        )
        for name, table in toy.tables.items()
    }
    return dataclasses.replace(toy, tables=tables, transitions=dict(model.transitions))


def counted_paths(model, toy, records, method):
    """The paths that a trainer counts, and the ln P that it reports."""
    found = [oracle.relative(oracle.all_paths(toy, record)) for record in records]
    bests, path_sets = zip(*found, strict=True)
    whole = sum(bests) + sum(map(oracle.log_total, path_sets))
    if method == "baum-welch":
        return path_sets, whole
    if method == "viterbi":
        found = model.decode(records)
    else:
        found = [path for [path] in model.sample(records, seed=1)]
    walks = [
        next(w for w in paths if w.states == tuple(model.states[s] for s in path.states))
        for paths, path in zip(path_sets, found, strict=True)
    ]
    if method == "viterbi":
        assert [walk.log_probability for walk in walks] == pytest.approx(bests, abs=1e-9)
    return [[walk._replace(probability=1)] for walk in walks], (
        sum(bests) if method == "viterbi" else whole
    )


def assert_update(toy, path_sets, trained):
    """Each row that the paths use becomes their frequencies."""
    moves, words = Counter(), Counter()
    for paths in path_sets:
        for total, counts in zip((moves, words), oracle.counts_of(toy, paths), strict=True):
            total.update(counts)
    for (source, target), p in trained.transitions.items():
        if (row := math.fsum(n for (s, _), n in moves.items() if s == source)) > 1e-200:
            assert p == pytest.approx(moves[source, target] / row, abs=1e-9)
    for name, table in trained.tables.items():
        for word, p in table.values.items():
            context = word[: table.order]
            row = math.fsum(n for (e, w), n in words.items() if e == name and w.startswith(context))
            if row > 1e-200:
                assert p == pytest.approx(words[name, word] / row, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tiny", [0.0, 1e-9, 1e-200])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_iteration_counts_the_paths(form, tiny, method, monkeypatch):
    shape, steps = FORMS[form]
    toy = extreme_toy(shape, tiny)
    models, records = [compile_as(steps, toy.xml(), monkeypatch)], records_for(toy)

    result = models[0].train(
        records,
        method=method,
        iterations=4,
        tolerance=0,
        seed=1,
        callback=lambda _, model: models.append(model),
    )

    assert len(records) > 4 and len(result.history) == 4
    for step, (model, trained) in zip(result.history, itertools.pairwise(models), strict=True):
        now = toy_of(model, toy)
        path_sets, log_likelihood = counted_paths(model, now, records, method)
        assert step.log_likelihood == pytest.approx(log_likelihood, abs=1e-8)
        assert np.isfinite(flat(trained)).all()
        for options in ({}, {"schedule": "stream", "block": 1}):
            counts = model.counts(records, method=method, seed=1, **options)
            assert_counts_of_paths(now, counts, path_sets, tolerance=1e-9)
        if method != "stochastic-em" or step.number == 1:  # later draws have seeds of their own
            assert_update(now, path_sets, toy_of(trained, toy))


@pytest.mark.parametrize("form", FORMS)
def test_these_cases_reach_the_kernels_that_they_are_meant_for(form, told, monkeypatch):
    shape, steps = FORMS[form]
    logs = []
    for tiny in (0.0, 1e-200):
        toy = extreme_toy(shape, tiny)
        model = compile_as(steps, toy.xml(), monkeypatch)
        logs.append(told(model.counts, records_for(toy)))

    assert ["wide numbers" in log for log in logs] == [False, True]
    is_unrolled = "#define UNROLL_CELLS 1" in model._compiled.kernels.sources["model.h"]
    assert is_unrolled == (steps == "written out") and (steps in logs[0] or shape is PAIR)
    if shape is LIVE:
        assert "live cells: 0%" not in logs[0] and "live cells" in logs[0]


@pytest.fixture
def without_subnormals():
    """As after loading a library that was built with -ffast-math."""
    if (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"):
        pytest.skip("the layout of fenv_t is known only for glibc on x86-64")
    libm, before = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    libm.fegetenv(before)
    libm.fesetenv((ctypes.c_uint32 * 8)(*before[:7], before[7] | 0x8040))
    yield
    libm.fesetenv(before)


@pytest.mark.parametrize("form", FORMS)
def test_zeros_stay_on_the_fast_path_of_a_cpu_that_flushes(form, told, monkeypatch, request):
    shape, steps = FORMS[form]
    toy = extreme_toy(shape, 0.0)
    model = compile_as(steps, toy.xml(), monkeypatch)
    expected = flat(model.counts(records := records_for(toy)))

    request.getfixturevalue("without_subnormals")

    assert "wide numbers" not in told(model.counts, records, threads=1)
    assert (flat(model.counts(records, threads=1)) == expected).all()
