"""Results are the same wherever batches, groups and chunks happen to end."""

import io
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest

import hmmc
from hmmc_runtime.export import scores

pytestmark = pytest.mark.slow


@pytest.fixture
def shrink(monkeypatch):
    def shrink():
        monkeypatch.setattr("hmmc_runtime.io.store.CHUNK_BYTES", 112)
        for module in ("runs", "drawer", "visits"):
            monkeypatch.setattr(f"hmmc_runtime.engine.{module}.GROUP_ITEMS", 70)
        monkeypatch.setattr("hmmc_runtime.engine.drawer._LONG_WALK", 256)

    return shrink


@pytest.fixture
def reads(folder):
    random = np.random.default_rng(1)
    texts = ["".join(random.choice(list("ACGT"), 3 * n)) for n in (1, 9, 2, 60, 5, 5, 3, 30)]
    Path("reads.fa").write_text("".join(f">r{i}\n{text}\n" for i, text in enumerate(texts)))
    return texts


@pytest.mark.parametrize(
    "line",
    [
        "sample motif_profile reads.fa --paths 3 --seed 1 --format states",
        "sample bacterial_genes reads.fa --paths 3 --seed 1 --format gff3 --map CDS=gene",
        "sample codon_aligner reads.fa --paths 2 --seed 1",
        "decode pairwise_dna reads.fa --method posterior --format bed",
        "posterior cpg_island reads.fa --label island --digits 1",
        "generate bacterial_genes --count 3 --length 200 --seed 1",
        "generate motif_profile --count 9 --seed 1",
        "generate copy_number --count 3 --length 50 --seed 1",
    ],
)
def test_output_does_not_depend_on_the_sizes(cli, reads, shrink, line):
    usual = cli(line).out
    shrink()
    assert cli(line).out == usual


def test_each_line_belongs_to_its_record(cli, reads):
    model, expected = hmmc.compile("cpg_island"), []
    for number, text in enumerate(reads):
        [path] = model.decode(text)
        expected.append(f"r{number}\t" + " ".join(model.states[s] for s in path.states))
    assert cli("decode cpg_island reads.fa --format states").out.splitlines() == expected


def test_a_pickled_path_leaves_its_batch_behind():
    model = hmmc.compile("casino")
    [alone], among = (model.generate(count, length=50, seed=1) for count in (1, 500))
    assert len(pickle.dumps(among[0].path)) < len(pickle.dumps(alone.path)) + 100
    copy = pickle.loads(pickle.dumps(path := among[7].path))
    assert (copy.segments(), repr(copy)) == (path.segments(), "<hmmc path through 'seq8'>")
    assert copy.log_probability == pytest.approx(path.log_probability, rel=1e-12)


def test_many_scores_are_written_as_python_writes_them(monkeypatch):
    monkeypatch.setattr(scores, "_MANY", 1)
    values = -(10 ** np.random.default_rng(1).uniform(-9, 19, 3000))
    values = np.append(values, [0.0, -0.0, -np.inf, -3.0, -1e-4, -1e16, 0.1, 5e-324])
    data = hmmc.compile("casino").encode(["16"] * len(values))
    scores.write_scores(stream := io.StringIO(), data, values)
    expected = [f"seq{i}\t2\t{value!r}" for i, value in zip(itertools.count(1), values.tolist())]
    assert stream.getvalue().splitlines()[1:] == expected
