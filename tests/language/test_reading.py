"""What a model file means, however it was typed and saved."""

import codecs
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from hmmc import compiler, opening
from hmmc.catalogue import bundled_models
from hmmc.language.faults import BadTextError
from hmmc.language.formula import parse_number
from hmmc.language.schema import SCHEMA
from hmmc_runtime.parameters.update import Update
from hmmc_runtime.toolkit.parts import parts_of
from support.building import flat
from support.texts import CASINO, chain, edited, faults_of, read

ACCENTED = CASINO.replace("cheat", "triché").replace('"L"', '"Dé pipé"')


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{ACCENTED}'


SAVED_AS = {
    "BOM": codecs.BOM_UTF8 + ACCENTED.encode(),
    "CRLF": ACCENTED.replace("\n", "\r\n").encode(),
    "CR": ACCENTED.replace("\n", "\r").encode(),
    "UTF-16": declared("UTF-16").encode("utf-16"),
    "UTF-16, declared as UTF-8": declared("UTF-8").encode("utf-16"),
    "UTF-8, declared as UTF-16": declared("UTF-16").encode(),
    "UTF-16 without a mark": ACCENTED.encode("utf-16-be"),
    "UTF-32": ACCENTED.encode("utf-32"),
    "Latin-1": declared("ISO-8859-1").encode("latin-1"),
    "blank lines first": f"\n\n{declared('UTF-8')}".encode(),
    "DOCTYPE": f'<!DOCTYPE hmm SYSTEM "absent.dtd">{ACCENTED}'.encode(),
    "comments": re.sub("(>|1/6 |1 (?=.=))", r"\1<!-- é <to/> 1=2 -->", ACCENTED).encode(),
    "CDATA": edited(ACCENTED, "1/6 1/6", "<![CDATA[1/6 1/6]]>").encode(),
    "spaces": edited(
        ACCENTED, "1=", "1 =", "2=", "2= ", "3=", "\n3\t=\t", "0.05", " 0.05 "
    ).encode(),
    "numbers": edited(ACCENTED, "0.0002", "2E-4", "0.05", "+5e-2", "=0.5", "=.5").encode(),
    "split accent": ACCENTED.replace("triché", "triche\u0301").encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(form, casino):
    model = read(SAVED_AS[form])
    assert model.states == ["F", "Dé pipé"]
    assert flat(model).tolist() == flat(casino).tolist()


def test_an_undeclared_code_page_is_not_guessed():
    [fault] = faults_of(ACCENTED.encode("cp1252"))
    assert (fault.place.line, fault.cause) == (6, "the file is not utf-8 text")
    assert "windows-1252" in fault.fix


@pytest.mark.parametrize(("text", "cause"), [("", "is empty"), (">seq1\n1266", "not begin with")])
def test_other_files_are_told_from_models(text, cause):
    assert cause in faults_of(text)[0].cause


ARITHMETIC = st.recursive(
    st.sampled_from(["2", "3.", ".5", "1e-3", "7E+1", "0.25"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", " - ", "*", "/", "*-"]), inner).map("".join),
        inner.map("({})".format),
    ),
)


@settings(max_examples=150)
@given(text=ARITHMETIC)
def test_arithmetic_is_that_of_python(text):
    try:
        expected = eval(text)
    except ZeroDivisionError:
        with pytest.raises(BadTextError, match="divides by zero"):
            parse_number(text)
    else:
        assert parse_number(text) == pytest.approx(expected, rel=1e-15)


def test_tables_have_the_context_first_and_the_last_letter_fastest():
    model = read(
        chain(
            '<emission name="listed" order="1">0.1 0.9 0.3 0.7</emission>'
            '<emission name="named" order="1" x="2">hHT=1 THH=0.25 TTH=0.75</emission>'
            '<emission name="even" order="1" x="2">uniform</emission>',
            a={"a": 1},
        )
    )
    assert model.emissions["listed"].tolist() == [[0.1, 0.9], [0.3, 0.7]]
    assert model.emissions["named"].tolist() == [[[0, 1], [0, 0]], [[0.25, 0], [0.75, 0]]]
    assert model.emissions["even"].tolist() == np.full((2, 2, 2), 0.25).tolist()


def test_factors_are_marginals_that_multiply():
    model = read(
        chain(
            '<emission name="both" x="2"><factor from="first" take="0" at="1"/>'
            '<factor from="pair" take="1" at="0"/></emission>'
            '<emission name="first"><factor from="pair" take="0" at="0"/></emission>'
            '<emission name="swapped" x="2"><factor from="pair" take="0 1" at="1 0"/></emission>'
            '<emission name="pair" x="2">0.1 0.2 0.3 0.4</emission>',
            a={"a": 1},
        )
    )
    assert model.emissions["first"] == pytest.approx([0.3, 0.7])
    assert model.emissions["swapped"].tolist() == [[0.1, 0.3], [0.2, 0.4]]
    assert model.emissions["both"] == pytest.approx(np.outer([0.4, 0.6], [0.3, 0.7]))


def test_an_emission_that_gives_only_y_reads_no_x():
    text = chain('<emission name="gap" y="1">uniform</emission>', a={"a": 1})
    spec = compiler.spec_from_text(edited(text, "<hmm", '<hmm sequences="2"').encode(), "m.xml")
    assert [emission.reads for emission in spec.emissions] == [(0, 1), (1, 0)]


@pytest.mark.parametrize(
    ("name", "states", "transitions", "free"),
    [("casino", 4, 8, 12), ("extended_casino", 7, 11, 12), ("cpg_island", 10, 80, 32)],
)
def test_the_models_of_the_paper_have_its_sizes(name, states, transitions, free):
    model = opening.compile(name)
    compiled, values, _ = parts_of(model)
    assert len(["start", *model.states, "end"]) == states
    assert len(model.transitions) == transitions
    assert (
        Update(compiled.entry_map, np.array(compiled.blueprint.free)).freedom(values).degrees
        == free
    )


def test_a_transition_of_the_cpg_model():
    transitions = opening.compile("cpg_island").transitions
    assert transitions["C+", "G+"] == pytest.approx(0.9998 * 0.999 * 0.274)
    assert transitions["C-", "G+"] == pytest.approx(0.9998 * 1e-5 / 4)


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(SCHEMA))


@pytest.mark.parametrize("name", bundled_models())
def test_the_bundled_models_pass_the_schema_and_the_checker(name, schema, recwarn):
    schema.assertValid(etree.parse(bundled_models()[name]))
    assert opening.load_spec(name).name == name
    assert not recwarn


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<start ", '<start emit="fair" '),
        (' value="0.05"', ""),
        ("</start>", "<label set='a'/></start>"),
        ("</start>", "text</start>"),
        ('train="false"', 'train="never"'),
        ('name="fair"', 'name="fair" order="-1"'),
    ],
)
def test_what_the_schema_refuses_the_checker_refuses(old, new, schema):
    text = edited(CASINO, old, new)
    assert not schema.validate(etree.fromstring(text))
    assert len(faults_of(text)) == 1
