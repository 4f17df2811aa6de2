"""What users stored with a release opens, and gives the answers that it gave then."""

import io
import json
import pickle
import pickletools
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import hmmc
from hmmc_runtime import load_package
from released import store

pytestmark = pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")

KINDS = [
    "models",
    "result",
    "iteration",
    "counts",
    "mappings",
    "datasets",
    "paths",
    "segment",
    "generated",
    "errors",
]
RUNTIME_ONLY = """
import pickle, sys
sys.modules.update(hmmc=None, lxml=None, jinja2=None, typer=None)  # importing them now fails
from cpg_island import model
for name in "paths", "datasets", "result", "models":
    things = pickle.load(open(f"{name}.pickle", "rb"))
assert (things[1].score(["ACGT", "CG", "T"]) == model.score(["ACGT", "CG", "T"])).all()
"""


@pytest.fixture
def answers(folder):
    with tarfile.open(Path(__file__).with_name("e43bce7.tar.xz")) as archive:
        archive.extractall(filter="data")
    return json.loads(Path("answers.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", store.PACKAGES)
def test_a_package_and_its_model_file(answers, name):
    for model in (load_package(f"{name}/__init__.py"), hmmc.compile(f"{name}/model.xml")):
        assert store.answers_of(model) == pytest.approx(answers[name], rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_pickle(answers, kind):
    thing = pickle.loads(Path(f"{kind}.pickle").read_bytes())

    assert store.content_of(thing) == [
        pytest.approx(item, rel=1e-9) if isinstance(item, float) else item for item in answers[kind]
    ]
    assert store.content_of(pickle.loads(pickle.dumps(thing))) == store.content_of(thing)


def test_both_need_only_the_runtime(answers):
    assert subprocess.run([sys.executable, "-c", RUNTIME_ONLY], check=False).returncode == 0


def test_an_old_package_has_the_new_options_too(answers):
    old, record = load_package("cpg_island/__init__.py"), "ACGT" * 9 + "N" * 10 + "CG" * 50

    assert old.decode(record, gaps=10)[0].segments() == [(0, 36, "island"), (46, 146, "island")]


def test_a_new_pickle_names_nothing_of_hmmc_but_its_loader(folder, casino):
    errors, result = casino.standard_errors("1266", fix="*"), casino.train("1266", iterations=1)
    things = store.things() | {"newer": [casino.gradient("1266"), errors, *result.starts]}
    kinds = {item for item in store.content_of(things) if isinstance(item, str)}

    pickler = pickle.Pickler(stream := io.BytesIO(), protocol=2)
    pickler.dispatch_table = {}  # importing Dask makes errors pickle their causes too
    pickler.dump(things)
    written = stream.getvalue()

    names = {name for code, name, _ in pickletools.genops(written) if code.name == "GLOBAL"}
    assert {name for name in names if "hmmc" in name} == {"hmmc_runtime.pickles load"}
    assert store.content_of(pickle.loads(written)) == store.content_of(things)
    assert {name for name in hmmc.__all__ if name[0].isupper()} <= kinds


def test_what_a_later_release_wrote_asks_for_an_upgrade(folder, casino, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("hmmc_runtime.pickles.FORMAT", 99)
        later = pickle.dumps(casino)
    subprocess.run([sys.executable, "-m", "hmmc", "compile", "casino", "-q"], check=True)
    source = Path("casino/c/kernel.c")
    source.write_text(re.sub(r"(hmmc_interface.* return) \d+", r"\1 99", source.read_text()))

    for call in (lambda: pickle.loads(later), lambda: load_package("casino/x.py").score("1")):
        with pytest.raises(hmmc.HmmcError, match=r"a later hmmc.*upgrade hmmc"):
            call()


def test_an_old_dense_package_no_longer_loses_its_viterbi_counts(answers):
    old, new = load_package("dense/__init__.py"), hmmc.compile("dense/model.xml")

    trained = [m.train(store.letters(300, 1), method="viterbi").model for m in (old, new)]

    assert dict(trained[0].transitions) == pytest.approx(dict(trained[1].transitions))


@pytest.mark.parametrize("name", ["cpg_island", "pairwise_dna"])
def test_an_old_package_takes_weights(answers, name):
    old, new = load_package(f"{name}/__init__.py"), hmmc.compile(f"{name}/model.xml")
    records = [each.sequence for each in new.generate(5, length=30, seed=1)]
    options = {"weights": [2, 0.5, 0, 2, 7], "method": "quasi-newton", "iterations": 4}

    results = [model.train(records, **options) for model in (old, new)]

    assert results[0].log_likelihood == pytest.approx(results[1].log_likelihood, rel=1e-9)
