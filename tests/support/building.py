"""Compiling models from text, and comparing what they return."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

import hmmc
from support import oracle

ROOT = Path(__file__).parents[2]
METHODS = ["baum-welch", "viterbi", "stochastic-em"]


def compile_text(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.xml")
        path.write_text(text, encoding="utf-8")
        return hmmc.compile(path)


def compile_as(form, text, monkeypatch):
    """With its steps "written out", "by a matrix", "by lists" or "by chains", whatever its size."""
    with monkeypatch.context() as patch:
        if form != "written out":
            patch.setattr("hmmc.plan.lattice.MOST_UNROLLED_CELLS", 0)
            patch.setattr("hmmc.plan.lattice.DENSE_FROM", 0 if form == "by a matrix" else 2)
            patch.setattr("hmmc.plan.nodes.LEAST_CHAIN", 2 if form == "by chains" else 10**9)
        return compile_text(text)


@contextlib.contextmanager
def uncut(monkeypatch):
    """Each stretch then runs as one piece."""
    with monkeypatch.context() as patch:
        patch.setattr("hmmc_runtime.engine.single.pieces._SHORTEST_PIECE", 10**9)
        patch.setattr("hmmc_runtime.engine.single.pieces._LONGEST_PIECE", 10**9)
        yield


def bundled_text(name):
    return (ROOT / "models" / f"{name}.xml").read_text()


def first_order_xml(start, transitions, emissions, symbols):
    """A model with no end state, from arrays; zeros are absent transitions."""

    def row(values):
        return "".join(
            f'<to state="s{j}" p="{p!r}"/>'
            for j, p in enumerate(np.asarray(values, float).tolist())
            if p
        )

    tables = [
        f'<emission name="e{i}">{" ".join(map(repr, e))}</emission>'
        for i, e in enumerate(np.asarray(emissions, float).tolist())
    ]
    states = [
        f'<state name="s{i}" emit="e{i}">{row(values)}</state>'
        for i, values in enumerate(transitions)
    ]
    return "\n".join(
        [
            "<hmm>",
            f'<alphabet symbols="{" ".join(symbols)}"/>',
            *tables,
            f"<start>{row(start)}</start>",
            *states,
            "</hmm>",
        ]
    )


def flat(tables):
    """All numbers of a model or of its counts."""
    return np.append(numbers_in(tables.transitions), numbers_in(tables.emissions))


def numbers_in(item):
    if isinstance(item, Mapping):
        return np.concatenate([[], *map(numbers_in, item.values())])
    return np.ravel(item)


def assert_same_counts(actual, expected, rtol=1e-10):
    np.testing.assert_allclose(flat(actual), flat(expected), rtol=rtol, atol=1e-11)
    assert actual.log_likelihood == pytest.approx(expected.log_likelihood, rel=1e-12)


def assert_counts_of_paths(toy, counts, path_sets, tolerance=1e-11):
    """Each set of paths is one record's."""
    transitions, emissions = Counter(), Counter()
    for paths in path_sets:
        moves, words = oracle.counts_of(toy, paths)
        transitions.update(moves)
        emissions.update(words)
    assert dict(counts.transitions) == pytest.approx(
        {move: transitions[move] for move in toy.transitions}, abs=tolerance
    )
    for name, table in toy.tables.items():
        expected = [emissions[name, word] for word in table.words()]
        assert counts.emissions[name].ravel() == pytest.approx(expected, abs=tolerance)


def command(*arguments):
    return [sys.executable, "-m", "hmmc", *map(str, arguments)]


def run(*arguments, status=0, env=None, **options):
    """Run hmmc as a user would."""
    environment = os.environ | (env or {})
    done = subprocess.run(
        command(*arguments), capture_output=True, text=True, env=environment, check=False, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done
