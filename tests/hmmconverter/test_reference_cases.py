"""The conformance cases, which are read from $HMMC_REFERENCE_DATA and are not in the project."""

import gzip
import json
import math
import os
import re
from pathlib import Path

import pytest

import hmmc
from support.hmmconverter import run_in

CASES = Path(os.environ.get("HMMC_REFERENCE_DATA", "absent")).absolute() / "hmmconverter" / "cases"
NAMES = sorted(path.parent.name for path in CASES.glob("*/case.json"))
NUMBER = re.compile(r"-?[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?")

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not NAMES, reason="HMMC_REFERENCE_DATA names no folder with hmmconverter/cases"
    ),
    pytest.mark.filterwarnings("error"),
]


def expected(case, file):
    path = CASES / case / "expected" / file
    return path.read_bytes() if path.exists() else gzip.decompress(Path(f"{path}.gz").read_bytes())


def run_case(case, out, **options):
    description = json.loads((CASES / case / "case.json").read_text())
    return description, run_in(CASES / case / "input", out, description["xml"], **options)


def assert_close(actual, wanted, tolerance):
    assert NUMBER.sub("#", actual) == NUMBER.sub("#", wanted)
    numbers = [list(map(float, NUMBER.findall(text))) for text in (actual, wanted)]
    assert numbers[0] == pytest.approx(numbers[1], abs=tolerance)


def assert_scores(case, scores):
    assert scores == pytest.approx(list(map(float, expected(case, "scores.txt").split())), rel=1e-5)


@pytest.mark.parametrize(
    "case", sorted(set(NAMES) - {"example_pair", "example_casino_sampling"}) or [None]
)
def test_outputs_are_the_expected_ones(case, tmp_path):
    description, scores = run_case(case, tmp_path)
    assert_scores(case, scores)
    assert {path.name for path in tmp_path.iterdir()} == {
        *description["exact"],
        *description["numeric"],
    }
    for file in description["exact"]:
        assert (tmp_path / file).read_bytes().split(b"\n") == expected(case, file).split(b"\n")
    for file in description["numeric"]:
        assert_close((tmp_path / file).read_bytes().decode(), expected(case, file).decode(), 1e-4)


def test_sampling_comes_close_to_the_reference_run(tmp_path):
    case = "example_casino_sampling"
    run_case(case, tmp_path, seed=1)
    for file in ("trained_dishonest_HMM.xml", "trained_emission_dishonest_HMM2.txt"):
        assert_close((tmp_path / file).read_text(), expected(case, file).decode(), 0.02)


def test_the_tied_path_of_a_pair_has_the_best_score(tmp_path):
    case = "example_pair"
    with pytest.warns(hmmc.HmmcWarning, match=r"xml:\d+: <parameter_training> is ignored"):
        description, scores = run_case(case, tmp_path)
        model = hmmc.compile(CASES / case / "input" / description["xml"])
    assert_scores(case, scores)

    text = (CASES / case / "input" / "simple_pairhmm_sequence.txt").read_text()
    x, y = (iter("".join(record.splitlines()[1:])) for record in text.split(">")[1:])
    lines = (tmp_path / "simple_pairhmm_result_1.txt").read_text().splitlines()[2:-2]
    total, last = 0.0, "start"
    for _, number, name, xdim, ydim, *_ in (line.split("\t") for line in lines):
        word = [next(letters) for letters, dim in ((x, xdim), (y, ydim)) if dim.endswith("1")]
        emission = model.emissions[f"FEP.{int(number) - 1}"][tuple(map("ACGT".index, word))]
        total, last = total + math.log(model.transitions[last, name] * emission), name
    assert [*x, *y] == []
    assert_scores(case, [total + math.log(model.transitions[last, "end"])])
