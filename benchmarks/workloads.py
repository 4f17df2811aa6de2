"""The models and data on which hmmc is timed, each in hmmc's form and as plain arrays."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from hmmlearn.hmm import CategoricalHMM

import hmmc
from measuring import OUTPUT

REFERENCE_DATA = Path(os.environ.get("HMMC_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
GENOME = REFERENCE_DATA / "data" / "NC_008253.fa.gz"


@dataclass(eq=False)
class Workload:
    name: str
    model: hmmc.Model
    records: list[np.ndarray]

    def __post_init__(self):
        self.data = self.model.encode(self.records)
        self.lengths = np.array([len(record) for record in self.records])
        self.column = np.concatenate(self.records).astype(np.int64)[:, None]
        self.size = len(self.column)

    def per_letter(self, seconds: float) -> str:
        nanoseconds = seconds / self.size * 1e9
        return f"{nanoseconds:,.{1 if nanoseconds < 20 else 0}f}"

    def peer(self, iterations: int = 1) -> CategoricalHMM:
        peer = self.model.to_hmmlearn(drop_end=True)
        return peer.set_params(n_iter=iterations, tol=-np.inf, implementation="scaling")


def codes_of(model: hmmc.Model, text: str) -> np.ndarray:
    table = np.zeros(256, np.uint8)
    table[[ord(letter) for letter in model.alphabet]] = np.arange(len(model.alphabet))
    return table[np.frombuffer(text.encode(), np.uint8)]


def generated(name: str, model: hmmc.Model, count: int, length: int) -> Workload:
    records = model.generate(count, length=length, seed=1)
    return Workload(name, model, [codes_of(model, record.sequence) for record in records])


def random_model(edges: np.ndarray, letters: str) -> hmmc.Model:
    random = np.random.default_rng(1)
    transitions = random.uniform(0.1, 1, edges.shape) * edges
    transitions /= transitions.sum(axis=1, keepdims=True)
    emissions = random.dirichlet(np.ones(len(letters)), len(edges))
    start = np.full(len(edges), 1 / len(edges))
    return hmmc.from_arrays(start, transitions, emissions, alphabet=letters)


def ring(n: int) -> np.ndarray:
    return sum(np.roll(np.eye(n), step, axis=1) for step in range(3))


def casino() -> Workload:
    return generated("casino", hmmc.compile("casino"), 200, 5000)


def extended_casino() -> Workload:
    return generated("extended casino", hmmc.compile("extended_casino"), 200, 5000)


def cpg() -> Workload:
    return generated("CpG", hmmc.compile("cpg_island"), 120, 5000)


def dense() -> Workload:
    model = random_model(np.ones((32, 32)), "ACDEFGHIKLMNPQRSTVWY")
    return generated("dense, 32 states", model, 64, 2000)


def sparse() -> Workload:
    return generated("sparse, 256 states", random_model(ring(256), "ACGT"), 16, 1000)


def genome() -> Workload:
    model = hmmc.compile("cpg_island")
    return Workload("CpG, one 4.9 Mb record", model, [codes_of(model, genome_text())])


def assembly() -> Workload:
    """hmmlearn has neither gaps nor codes, so it gets the stretches, and a letter for each code."""
    model, text, size = hmmc.compile("cpg_island"), genome_text(), 250_000
    stretches = [text[at : at + size] for at in range(0, len(text), size)]
    name = "CpG, that record with 19 gaps and 0.1% ambiguity codes"
    work = Workload(name, model, [codes_of(model, stretch) for stretch in stretches])
    work.data = model.encode(("N" * 10_000).join(map(with_codes, stretches)))
    return work


def with_codes(text: str) -> str:
    """One letter in a thousand becomes an ambiguity code."""
    random, letters = np.random.default_rng(1), np.frombuffer(text.encode(), np.uint8).copy()
    places = random.choice(len(text), len(text) // 1000, replace=False)
    letters[places] = random.choice(np.frombuffer(b"NRYKMSW", np.uint8), len(places))
    return letters.tobytes().decode()


def short_records() -> Workload:
    whole = casino()
    ends = np.cumsum(np.random.default_rng(1).integers(5, 31, 100_000))
    letters = np.resize(whole.column[:, 0], ends[-1])
    return Workload("casino, 100,000 short records", whole.model, np.split(letters, ends[:-1]))


def long_fasta(length: int) -> Path:
    """One record: half a megabase that the CpG model generates, again and again."""
    text = hmmc.compile("cpg_island").generate(length=500_000, seed=1)[0].sequence
    lines = "".join(f"{text[at : at + 50]}\n" for at in range(0, len(text), 50))
    with (path := OUTPUT / "long.fa").open("w") as file:
        file.writelines([">long\n", *[lines] * (length // len(text))])
    return path


def genome_text() -> str:
    from xopen import xopen

    with xopen(GENOME) as lines:
        return "".join(line.strip() for line in lines if not line.startswith(">"))
