"""`hmmc compile`: the package and its C."""

import math
import shutil
import subprocess
import sys
from pathlib import Path
from xml.sax.saxutils import quoteattr

import pytest

import hmmc
from hmmc.catalogue import bundled_models
from hmmc.cli import main
from hmmc.emit.package import package_name
from hmmc_runtime import load_package
from hmmc_runtime.toolkit.parts import parts_of
from support.building import bundled_text

ODD = '<b>&" */ #error ??/ """ {{ 1 }} \\'
pytestmark = pytest.mark.slow

RUNTIME_ONLY = """
import pickle, sys
sys.modules.update(hmmc=None, lxml=None, jinja2=None, typer=None)  # importing them now fails
from casino import model
trained = pickle.loads(pickle.dumps(model)).train("1266666345", iterations=2).model
trained.save("trained.xml")
"""


def compile_package(*arguments):
    return main.run(["compile", *arguments])


def test_a_package_moves_and_trains_with_only_the_runtime(folder, casino):
    assert compile_package("casino", "-o", "made/here") == 0
    shutil.move("made/here/casino", "casino")
    subprocess.run([sys.executable, "-c", RUNTIME_ONLY], check=True)
    expected = casino.train("1266666345", iterations=2).model
    assert hmmc.compile("trained.xml").transitions == expected.transitions
    assert Path("casino/model.xml").read_text() == bundled_text("casino")


@pytest.mark.parametrize(
    ("model", "package"),
    [
        ("CpG islands (v2)", "CpG_islands_v2"),
        ("gène", "gene"),
        ("5'UTR", "hmm_5_UTR"),
        ("class", "class_hmm"),
        ("random", "random_hmm"),
        ("Profile", "Profile_hmm"),
        ("numpy", "numpy_hmm"),
        ("../../up", "up"),
        ("__init__", "init"),
        ("模型", "hmm"),
    ],
)
def test_a_models_name_becomes_a_harmless_identifier(model, package):
    assert package_name(model) == package


def test_odd_names_stay_text(folder):
    text = bundled_text("casino").replace('"casino"', quoteattr("a" + ODD))
    Path("odd.xml").write_text(text.replace('"L"', quoteattr(ODD)).replace('"loaded"', "'*/'"))
    assert compile_package("odd.xml") == 0
    exec(Path("a_b_error_1/__init__.py").read_text(), names := {"__file__": "a_b_error_1/x.py"})
    model = names["model"]
    assert (model.name, model.states) == ("a" + ODD, ["F", ODD])
    assert model.score("6")[0] == pytest.approx(math.log(0.0002 / 3))
    assert_no_warnings(model, "cc", ["SCALED"])


def test_compiling_again_keeps_the_users_files_and_drops_stale_c(folder):
    compile_package("casino")
    Path("casino/notes.txt").write_text("mine")
    Path("casino/c/stale.c").touch()
    assert compile_package("casino") == 0
    assert Path("casino/notes.txt").read_text() == "mine"
    assert not Path("casino/c/stale.c").exists()
    assert [path.name for path in folder.iterdir()] == ["casino"]


def test_a_folder_that_hmmc_did_not_write_is_left_alone(folder, capsys):
    Path("casino").mkdir()
    Path("casino/__init__.py").write_text("mine")
    assert compile_package("casino") == 1
    assert "not a package that hmmc wrote" in capsys.readouterr().err
    assert Path("casino/__init__.py").read_text() == "mine"


@pytest.mark.parametrize(
    "damage",
    [lambda: shutil.rmtree("casino/c"), lambda: Path("casino/blueprint.json").write_text("{")],
)
def test_a_damaged_package_says_so(folder, damage):
    compile_package("casino")
    damage()
    with pytest.raises(hmmc.InputError, match="casino: the package is not whole"):
        load_package("casino/__init__.py")


def written_sources(model):
    sources = parts_of(model)[0].kernels.sources
    for path, text in sources.items():
        Path("c", path).parent.mkdir(parents=True, exist_ok=True)
        Path("c", path).write_text(text, encoding="utf-8")
    return sources


def assert_no_warnings(model, compiler, algebras):
    sources = written_sources(model)
    flags = ["-std=gnu11", "-Wall", "-Wextra", "-march=native", "-S", "-o", "/dev/null"]
    for path in (path for path in sources if path.endswith(".c")):
        for algebra in algebras if "kernel" in path else ["SCALED"]:
            line = [compiler, *flags, f"-DALGEBRA={algebra}", f"c/{path}"]
            done = subprocess.run(line, capture_output=True, text=True, check=False)
            assert (done.returncode, done.stderr) == (0, ""), line


@pytest.mark.parametrize("name", bundled_models())
def test_the_c_of_a_bundled_model_has_no_warnings(folder, name):
    assert_no_warnings(hmmc.compile(name), "cc", ["SCALED", "BEST"])


@pytest.mark.needs("clang")
@pytest.mark.parametrize("name", ["casino", "pairwise_dna", "copy_number"])
def test_clang_has_no_warnings_either(folder, name):
    assert_no_warnings(hmmc.compile(name), "clang", ["SCALED", "BEST", "WIDE"])


@pytest.mark.parametrize(
    ("name", "algebra"),
    [("cpg_island", "SCALED"), ("copy_number", "BEST"), ("pairwise_dna", "WIDE")],
)
def test_every_header_compiles_alone(folder, name, algebra):
    headers = [path for path in written_sources(hmmc.compile(name)) if path.endswith(".h")]
    flags = ["-std=gnu11", "-Wall", "-Wextra", "-Wno-unused-function", "-march=native"]

    assert len(headers) > 20
    for header in headers:
        Path("alone.c").write_text(f'#include "c/{header}"\n')
        line = ["cc", *flags, f"-DALGEBRA={algebra}", "-fsyntax-only", "alone.c"]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        assert (done.returncode, done.stderr) == (0, ""), header
