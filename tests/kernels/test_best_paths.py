"""The K best paths, where test_enumeration.py does not reach: ties, gaps, size and the command."""

import itertools

import numpy as np
import pytest

import hmmc
from support.building import compile_as, compile_text, first_order_xml, run

EVEN = first_order_xml([0.5, 0.5], [[0.5, 0.5]] * 2, [[0.5, 0.5]] * 2, "ab")


def states_of(paths):
    return [tuple(path.states.tolist()) for path in paths]


def test_ties_come_in_one_order_and_all_paths_are_returned():
    model = compile_text(EVEN)

    [every] = model.best_paths("abbababab", paths=10**9)

    assert sorted(states_of(every)) == list(itertools.product([0, 1], repeat=9))
    assert states_of(every)[:1] == states_of(model.decode("abbababab"))
    for n_paths in (2, 5, 40):
        found = model.best_paths(["a", "abbababab", "bb"], paths=n_paths, threads=2, memory="1M")
        assert [len(paths) for paths in found] == [2, n_paths, min(n_paths, 4)]
        assert states_of(found[1]) == states_of(every)[:n_paths]


def test_the_stretches_of_a_record_combine():
    model, parts = hmmc.compile("cpg_island"), ["ACGCG", "CGA", "TTCG"]

    [found] = model.best_paths(("N" * 10).join(parts), paths=30)

    scores = [[path.log_probability for path in own] for own in model.best_paths(parts, paths=30)]
    expected = sorted(map(sum, itertools.product(*scores)), reverse=True)[:30]
    assert [path.log_probability for path in found] == pytest.approx(expected)
    assert len(set(states_of(found))) == 30 and all((p.states == -1).sum() == 20 for p in found)
    assert len(model.best_paths("N" * 20, paths=3)[0]) == 1


@pytest.mark.parametrize("form", ["written out", "by a matrix"])
def test_a_long_record_in_little_memory_gives_what_lists_of_scores_give(form, monkeypatch):
    random = np.random.default_rng(1)
    moves, emissions = random.dirichlet(np.ones(3), 3), random.dirichlet(np.ones(3), 3)
    model = compile_as(form, first_order_xml(moves[0], moves, emissions, "abc"), monkeypatch)
    record, lists = random.integers(3, size=20_000), np.full((3, 6), -np.inf)
    lists[:, 0] = np.log(moves[0] * emissions[:, record[0]])
    for letter in record[1:]:
        onward = (lists[None] + np.log(moves.T * emissions[:, letter, None])[..., None]).reshape(
            3, -1
        )
        lists = -np.sort(-onward, axis=1)[:, :6]

    [found] = model.best_paths(record, paths=6, memory="256K")

    own = [
        np.log(moves[np.append(0, path[:-1]), path] * emissions[path, record]).sum()
        for path in (each.states for each in found)
    ]
    assert own == pytest.approx(np.sort(lists.ravel())[:-7:-1], abs=1e-7)
    assert [path.log_probability for path in found] == pytest.approx(own, abs=1e-7)
    assert len(set(states_of(found))) == 6


def test_long_pairs_have_distinct_alignments_in_order():
    model = hmmc.compile("pairwise_dna")
    pairs = [record.sequence for record in model.generate(2, length=400, seed=1)]

    found = model.best_paths(pairs, paths=5, memory="1M")

    for paths, best in zip(found, model.decode(pairs), strict=True):
        scores = [path.log_probability for path in paths]
        assert len(set(states_of(paths))) == 5 and scores == sorted(scores, reverse=True)
        assert states_of(paths[:1]) == states_of([best])


def test_the_command_numbers_them_as_sample_does(casino, folder):
    (folder / "rolls.fa").write_text(">a\n6\n>b\n1266666\n")

    lines = run("decode", "casino", "rolls.fa", "--paths", 3).stdout.splitlines()

    assert lines == [
        f"{name}\t{start}\t{end}\t{label}\t{rank}"
        for name, paths in zip("ab", casino.best_paths(folder / "rolls.fa", paths=3), strict=True)
        for rank, path in enumerate(paths, 1)
        for start, end, label in path.segments()
    ]
    refused = run("decode", "casino", "rolls.fa", "--paths", 2, "--method", "posterior", status=2)
    assert "just one result" in refused.stderr
