"""Past a limit, a model is refused before much has been built from it."""

import tracemalloc

import pytest
from lxml import etree

import hmmc
from hmmc.language import limits
from support.building import ROOT
from support.texts import CASINO, edited, faults_of, read

LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))


def with_emissions(*attributes):
    tables = [f'<emission name="e{i}" {a}>uniform</emission>' for i, a in enumerate(attributes)]
    return edited(CASINO, "<start", "".join(tables) + "<start")


def with_formula(formula):
    return edited(CASINO, 'p="stop"', f'p="{formula}"')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'<!DOCTYPE hmm [<!ENTITY e0 "ha">{LAUGHS}]><hmm>&e12;</hmm>', "entities"),
        ('<!DOCTYPE hmm [<!ENTITY e SYSTEM "values.txt">]><hmm>&e;</hmm>', "entities"),
        ("<hmm>" + "<state/>" * (limits.STATES + 1) + "</hmm>", "100,001 states"),
        ("<hmm>" + "<a/>" * limits.TAGS + "</hmm>", "2,000,002 tags"),
    ],
    ids=["expansion", "external", "states", "tags"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_some_files_never_reach_the_parser(text, cause, encoding, monkeypatch):
    monkeypatch.delattr(etree, "fromstring")
    [fault] = faults_of(text.encode(encoding))
    assert cause in fault.cause


@pytest.mark.parametrize("old", ["1/6 ", "0.05"])
def test_an_entity_of_an_outside_dtd_is_not_dropped_silently(old):
    [fault] = faults_of('<!DOCTYPE hmm SYSTEM "absent.dtd">' + edited(CASINO, old, f"{old}&e;"))
    assert "entities" in fault.cause


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_emissions('order="999999999999"'), "too many"),
        (with_emissions('x="9"'), "more than 2,500,000"),
        (with_emissions('x="8"', 'order="7"'), "more than 2,500,000"),
        (with_formula("(" * 5000 + "stop" + ")" * 5000), "nested more than 100"),
        (with_formula("-" * 5000 + "stop"), "nested more than 100"),
        (with_formula("stop" + "+0" * 60_000), "more than 100,000 characters"),
        (edited(CASINO, "1 2 3 4 5 6", "a " * 60_001), "60,001 symbols"),
        ("<hmm>" + "<a>" * 5000 + "</a>" * 5000 + "</hmm>", "depth"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_model_past_a_limit_takes_little_memory(text, cause):
    tracemalloc.start()
    try:
        [fault] = faults_of(text)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
    assert cause in fault.cause


def test_a_huge_file_is_not_read(folder):
    with (folder / "genome.xml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(hmmc.ModelError, match="larger than 64 MB"):
        hmmc.compile("genome.xml")


@pytest.mark.parametrize("formula", ["(" * 100 + "stop" + ")" * 100, "stop" + "*1" * 5000], ids=len)
def test_a_formula_within_the_limits_is_read(formula):
    assert read(with_formula(formula)).transitions["F", "end"] == 0.0002


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "model-format.md").read_text()
    counts = [v for k, v in vars(limits).items() if type(v) is int and k != "FILE_BYTES"]
    for stated in [f"{limits.FILE_BYTES >> 20} MB", *map("{:,}".format, counts)]:
        assert f"| {stated}" in page
