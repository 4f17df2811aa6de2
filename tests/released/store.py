"""Writes what users store, with the hmmc that is imported: `python store.py ARCHIVE`.

Run it once for each release that changes a format, and never renew an archive.
"""

import json
import os
import pickle
import random
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import hmmc

METHODS = ["baum-welch", "viterbi", "stochastic-em"]
PACKAGES = ["cpg_island", "bacterial_genes", "motif_profile", "dense", "pairwise_dna"]


def letters(length, seed):
    return "".join(random.Random(seed).choices("ACGT", k=length))


def inputs_for(model):
    """Pairs of data and options: many records, one that is cut, codes, and labels."""
    many = [letters(40 + 7 * seed, seed) for seed in range(21)]
    if model.name == "pairwise_dna":
        pairs = [(x, x[:9] + x[11:30] + "N" + x[31:]) for x in many]
        return [(pairs, {}), (pairs, {"band": 5, "labels": [(0, 0, 4, "match")]})]
    label = model.decode(many[0])[0].segments()[0].label
    return [
        (many, {}),
        ([letters(100_000, 1)], {}),
        ([*many[:3], many[4] + "NRN" + many[5]], {"labels": [(0, 0, 1, label)]}),
    ]


def answers_of(model):
    numbers = []
    for data, options in inputs_for(model):
        numbers += model.score(data, **options).tolist()
        for method in METHODS:
            trained = model.train(data, method=method, iterations=2, seed=1, **options)
            numbers += [step.log_likelihood for step in trained.history]
        for path in (
            model.decode(data, **options)[-1],
            model.sample(data, seed=1, **options)[0][0],
        ):
            numbers += [path.log_probability, int(path.states @ np.arange(len(path.states)))]
        numbers.append(float((model.posterior(data, **options)[0] ** 2).sum()))
    return numbers


def raised(call, *arguments):
    try:
        call(*arguments)
    except hmmc.HmmcError as error:
        return error


def things():
    """One or more of each public class."""
    casino, genes, pairs = map(hmmc.compile, ["casino", "bacterial_genes", "pairwise_dna"])
    cpg, motif = hmmc.compile("cpg_island"), hmmc.compile("motif_profile")
    rolls, pair = ["1234512345666666666666", "16"], ("ACGTTAC", "ACTTAC")
    result = casino.train(rolls, iterations=3, seed=1)
    Path("bad.xml").write_text("<hmm/>")
    return {
        "models": [result.model, cpg, genes, pairs],
        "result": result,
        "iteration": result.history[0],
        "counts": cpg.counts("ACGCGT"),
        "mappings": [cpg.transitions, cpg.emissions, cpg.parameters],
        "datasets": [casino.encode(rolls), cpg.encode("ACNGT" * 100, memory=1000)],
        "paths": [
            *casino.decode(rolls),
            *casino.decode(rolls, method="posterior"),
            *casino.sample(rolls, seed=1, priors=[(0, 0, 3, "fair", 0.5)])[0],
            *motif.sample(letters(30, 1), seed=1)[0],
            *genes.decode(letters(300, 1)),
            *pairs.decode(pair),
            *pairs.decode(pair, method="posterior"),
        ],
        "segment": casino.decode(rolls)[0].segments()[0],
        "generated": [*casino.generate(length=9, seed=1), *pairs.generate(length=5, seed=1)],
        "errors": [
            raised(hmmc.compile, "bad.xml"),
            raised(casino.score, "7"),
            raised(casino.decode, ""),
            hmmc.HmmcError("a"),
            hmmc.BuildError("b"),
            hmmc.HmmcWarning("c"),
        ],
    }


def content_of(thing):
    """All that a user can learn from it, as numbers and text in lists."""
    match thing:
        case hmmc.Model():
            record = thing.generate(length=30, seed=1)[0].sequence
            thing.save("saved.xml")
            parts = [thing.states, thing.transitions, thing.emissions, thing.parameters]
            parts += [Path("saved.xml").read_text().partition("<description>")[2]]
            parts += [thing.train([record], iterations=1).history[0].log_likelihood]
        case hmmc.TrainingResult():
            parts = [thing.model, thing.stop_reason, thing.history, thing.seed]
        case hmmc.Iteration():
            parts = thing[:2]
        case hmmc.Counts():
            parts = [thing.transitions, thing.emissions, thing.log_likelihood]
        case _ if hasattr(thing, "transitions"):  # a Gradient or StandardErrors
            parts = [thing.parameters, thing.transitions, thing.emissions]
        case hmmc.Dataset():
            name = "casino" if len(thing) == 2 else "cpg_island"
            parts = [len(thing), hmmc.compile(name).score(thing)]
        case hmmc.Path():
            parts = [thing.states, thing.log_probability, thing.segments()]
        case Exception():
            parts = [str(thing), [str(fault) for fault in getattr(thing, "faults", ())]]
        case np.ndarray():
            return thing.ravel().tolist()
        case str() | int() | float():
            return [thing]
        case _:
            parts = thing.items() if hasattr(thing, "items") else thing
    kind = type(thing).__name__
    return [kind] * (kind in hmmc.__all__) + [item for part in parts for item in content_of(part)]


def store_all():
    numbers = np.random.default_rng(1)
    moves, emissions = numbers.dirichlet(np.ones(16), 17), numbers.dirichlet(np.ones(4), 16)
    hmmc.from_arrays(moves[0], moves[1:], emissions, name="dense", alphabet="ACGT").save("dense")
    text = Path("dense").read_text().replace('symbols="A C G T"', 'preset="dna"')
    Path("dense").rename("dense.xml").write_text(text)
    answers = {}
    for name in PACKAGES:
        source = "dense.xml" if name == "dense" else name
        subprocess.run([sys.executable, "-m", "hmmc", "compile", source], check=True)
        answers[name] = answers_of(hmmc.compile(source))
    for name, thing in things().items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing))
        answers[name] = content_of(thing)
    Path("answers.json").write_text(json.dumps(answers))


if __name__ == "__main__":
    with tarfile.open(sys.argv[1], "x:xz") as archive, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        store_all()
        for path in sorted(Path().iterdir()):
            archive.add(path)
