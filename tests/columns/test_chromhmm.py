"""ChromHMM's model files, in and out."""

import gzip

import pytest

import hmmc
from support.pictures import call

MODEL = """2 2 E -12.5 7
probinit 1 0.25
probinit 2 0.75
transitionprobs 1 1 1.0
transitionprobs 1 2 0.0
transitionprobs 2 1 7.8E-4
transitionprobs 2 2 0.99922
emissionprobs 1 0 CTCF 0 0.875
emissionprobs 1 0 CTCF 1 0.125
emissionprobs 1 1 H3K4me3 0 0.5
emissionprobs 1 1 H3K4me3 1 0.5
emissionprobs 2 0 CTCF 0 1.0
emissionprobs 2 0 CTCF 1 0.0
emissionprobs 2 1 H3K4me3 0 0.25
emissionprobs 2 1 H3K4me3 1 0.75
""".replace(" ", "\t")


@pytest.mark.parametrize(
    "content",
    [
        MODEL.encode(),
        gzip.compress(MODEL.encode()),
        MODEL.replace("\t", "  ").encode(),
        MODEL.replace("\n", "\t\t\r\n\t\r\n").replace(".", ",").encode("utf-16"),
    ],
    ids=["plain", "gzip", "spaces", "spreadsheet"],
)
def test_a_model_file_opens_with_its_values(content, folder):
    (folder / "model_2.txt").write_bytes(content)
    model = hmmc.compile("model_2.txt")
    assert (model.states, model.columns) == (["E1", "E2"], ["CTCF", "H3K4me3"])
    assert (model.transitions["start", "E2"], model.transitions["E2", "E1"]) == (0.75, 0.00078)
    values = [each[mark]["p"] for each in model.emissions.values() for mark in model.columns]
    assert values == [0.125, 0.5, 0, 0.75]


def test_the_way_back_gives_the_same_lines(folder):
    (folder / "model_2.txt").write_text(MODEL)
    call("convert", "model_2.txt", "-o", "m.xml")
    expected = MODEL.replace("-12.5\t7", "0.0\t0").replace("7.8E-4", "0.00078")
    assert call("convert", "m.xml", "--to", "chromhmm") == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("probinit 2", "probinit 1", ":3: this is a second line for probinit of state 1"),
        ("probinit 2", "probinit 0", ":3: state '0' is not one of 1 to 2"),
        ("probinit 2", "probinit", ":3: probinit needs a state and its probability"),
        ("probinit 2", "init 2", ":3: expected probinit, .* not 'init'"),
        ("0.99922", "NaN", ":7: 'NaN' is not a probability"),
        ("0.99922", "0.9", "the transitionprobs of state 2 sum to 0.90078, not 1"),
        ("2 0 CTCF 0", "2 0 WCE 0", ":12: mark 0 is 'WCE' here, but 'CTCF' above"),
        ("H3K4me3", "CTCF", ":10: there is a second mark named 'CTCF'"),
        ("emissionprobs 2 1 H3K4me3 1 0.75", "", "no line for .* state 2, mark 1, value 1"),
        (MODEL, "2 2 E -12.5 7", "no line for probinit of state 1"),
        ("2 2 E", "99999 2 E", ":1: hmmc cannot take 99,999 states"),
        ("2 2 E", "State (Emission order)", "only part of a model: give model_N.txt"),
    ],
    ids=range(12),
)
def test_a_damaged_file_is_refused_with_the_place(old, new, message, folder):
    (folder / "model_2.txt").write_text(
        MODEL.replace("\t", " ").replace(old.replace("\t", " "), new)
    )
    with pytest.raises(hmmc.InputError, match=message):
        hmmc.compile("model_2.txt")


@pytest.mark.parametrize("name", ["casino", "methylation"])
def test_other_models_are_not_written(name):
    with pytest.raises(hmmc.InputError, match="each state must read a <bernoulli>"):
        call("convert", name, "--to", "chromhmm")
