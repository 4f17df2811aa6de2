"""Short records, which are read and run many at a time."""

import pickle
import random
from pathlib import Path

import numpy as np
import pytest

import hmmc
from hmmc import InputError
from hmmc_runtime.engine import base
from hmmc_runtime.io import files, gaps, sequences
from hmmc_runtime.io.dataset import encode_letters
from hmmc_runtime.structure.alphabet import Alphabet

DNA = Alphabet(tuple("ACGT"), ambiguous=(("N", (0, 1, 2, 3)),), preset="dna")


def drawn_reads(n, lengths):
    rng = random.Random(0)
    return [(f"r:{i}", "".join(rng.choices("ACGTN", k=rng.choice(lengths)))) for i in range(n)]


def text_of(reads, kind, width=99):
    def wrapped(text):
        return "".join(text[at : at + width] + "\n" for at in range(0, len(text) or 1, width))

    if kind == "FASTA":
        return "".join(f">{name} 1:N\n{wrapped(s)}" for name, s in reads)
    qualities = str.maketrans("ACGTN", "@+F>#")
    return "".join(
        f"@{name}\tx\n{wrapped(s)}+\n{wrapped(s.translate(qualities))}" for name, s in reads
    )


@pytest.fixture
def read(folder, monkeypatch):
    def read(text):
        Path("input").write_text(text)
        data = encode_letters(Path("input"), DNA, 1, 1 << 10)
        return [(name, DNA.spell(data.codes(i))) for i, name in enumerate(data.names)]

    monkeypatch.setattr(files, "CHUNK_BYTES", 2000)
    return read


@pytest.mark.parametrize("kind", ["FASTA", "FASTQ"])
@pytest.mark.parametrize("width", [7, 99])
@pytest.mark.parametrize("lengths", [[20], range(30)], ids=["even", "trimmed"])
def test_tidy_reads_take_no_step_each(read, kind, width, lengths):
    reads = drawn_reads(600, lengths)
    assert read(text_of(reads, kind, width)) == reads
    events = sequences.read_records(Path("input"), DNA)
    assert sum(isinstance(event, str) for event in events) < len(reads) / 10


@pytest.mark.parametrize("kind", ["FASTA", "FASTQ"])
def test_odd_reads_among_tidy_ones(read, kind):
    reads = drawn_reads(600, [20])
    for at, name in {100: "gène", 200: "x" * 300, 300: "a\x01b"}.items():
        reads[at] = name, "ACGT"
    text = text_of(reads, kind).replace("r:400", " r:400").replace("ACGT\n", "ACGT \n", 1)
    assert read(text) == reads
    reads[500] = "bad", "AC!T"
    with pytest.raises(InputError, match="input: record 'bad', position 3: '!'"):
        read(text_of(reads, kind))


@pytest.mark.parametrize("qualities", ["FFF", "FFF ", "FFFFF"])
def test_wrong_qualities_among_tidy_reads(read, qualities):
    tidy = text_of(drawn_reads(200, [4]), "FASTQ")
    with pytest.raises(InputError, match="record 'bad' has 4 letters"):
        read(f"{tidy}@bad\nACGT\n+\n{qualities}\n{tidy}")


def test_many_names_act_as_a_list(folder):
    names = [f"ré{i}" if i % 7 else f"seq{i + 1}" for i in range(20_000)]
    Path("input").write_text("".join(f">{name * (name[0] == 'r')}\nA\n" for name in names))
    data = encode_letters([Path("input"), "AC", "G"], DNA, 1, 1 << 12)
    names += ["seq20001", "seq20002"]

    assert data.names == names == list(data.names) == pickle.loads(pickle.dumps(data)).names
    assert data.names != names[:-1]
    for index in (0, 64, -1, *np.s_[3:9, 60:700, 5:5, 1::2, ::-3, 9:2:-2, 19_990:30_000]):
        assert data.names[index] == names[index]
    with pytest.raises(IndexError):
        data.names[len(names)]


def test_batches_change_no_result(monkeypatch):
    model, rng = hmmc.compile("cpg_island"), np.random.default_rng(0)
    texts = [
        text + "N" * (i % 3) * 6 + text[: i % 5]
        for i, (_, text) in enumerate(drawn_reads(2500, range(1, 30)))
    ]
    texts[7], texts[1500] = "N" * 12, ""
    options = {"weights": rng.integers(3, size=len(texts)) + 0.0, "skip_impossible": True}
    options["weights"][1500] = 1

    def results(memory, threads):
        data = model.encode(texts, memory=memory)
        with pytest.warns(hmmc.HmmcWarning, match="seq1501"):
            fit = model.train(
                data, method="stochastic-em", seed=1, iterations=1, threads=threads, **options
            )
        return model.score(data).tolist(), [*fit.model.transitions.values(), fit.log_likelihood]

    scores, values = results("256M", 1)
    monkeypatch.setattr(base, "_UNITS_AT_ONCE", 1100)
    monkeypatch.setattr(gaps, "_AT_ONCE", 300)
    batched = results("8K", 1)

    assert batched == (pytest.approx(scores, rel=1e-14), pytest.approx(values, rel=1e-12))
    assert results("256M", 2) == batched
