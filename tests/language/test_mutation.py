"""Whatever is done to a model file, the result is a sound model or our own error."""

import re
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hmmc
from support.building import flat
from support.texts import CASINO, edited, m_step, mutations, read, saved

pytestmark = pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")

EVERYTHING = """<hmm name="all" version="1" sequences="1">
<alphabet symbols="a b" case-sensitive="true"><ambiguous symbol="n" means="a b"/></alphabet>
<parameter name="w" value="2" min="0" max="9" pseudocount="1"/>
<parameter name="p" value="0.5" train="true"/>
<distribution name="d" over="u v">u=0.25 v=0.75</distribution>
<emission name="e" order="1" x="2">uniform</emission>
<emission name="f" x="1">1/4 <!-- c --> 3/4</emission>
<emission name="g" order="1"><factor from="e" take="1" at="0"/></emission>
<start><to state="q" p="1"/></start>
<state name="q"><to state="s" p="d[u]"/><to state="t" p="d[v]"/></state>
<state name="s" emit="e" label="l"><label set="k">0 1</label>
<to state="q" p="w/(1+w)"/><to state="end" p="1/(1+w)"/></state>
<state name="t" emit="g" priors="false"><to state="r" p="p"/><to state="t" p="1-p"/></state>
<state name="r" emit="f"><to state="r" p="0.5" train="false"/><to state="end" p="0.5"/></state>
</hmm>"""
ODD = ["", " ", "0", "1", "2", "-1", "1e300", "1e-320", "nan", "é", "start", "end", "0,5", "\n"]
FORMULA_PARTS = [*"+-*/()[],. 01", "stop", "cheat", "1e300", "1e-300", "**", "é"]


def assert_sound_or_refused(text):
    try:
        model = read(text)
    except hmmc.ModelError as error:
        assert all(fault.place.line and fault.cause and fault.fix for fault in error.faults)
        return
    trained = m_step(model, {move: 1 for move, p in model.transitions.items() if p > 1e-9})
    for each in (model, trained):
        totals = defaultdict(float)
        for (source, _), p in each.transitions.items():
            totals[source] += p
        assert list(totals.values()) == pytest.approx([1] * len(totals), abs=1e-9)
        assert np.isfinite(flat(each)).all()
        assert flat(read(saved(each))).tolist() == flat(each).tolist()


@st.composite
def with_other_values(draw):
    parts = re.split('((?<==")[^"]*|(?<=>)[^<\n]+)', EVERYTHING)
    random = draw(st.randoms(use_true_random=True))
    for at in random.sample(range(1, len(parts), 2), random.randint(1, 2)):
        parts[at] = random.choice(random.choice([parts[1::2], ODD]))
    return "".join(parts)


def test_the_unchanged_model_is_sound():
    assert read(EVERYTHING).states == ["q", "s", "t", "r"]
    assert_sound_or_refused(EVERYTHING)


@settings(max_examples=250)
@given(text=with_other_values())
def test_other_values(text):
    assert_sound_or_refused(text)


@settings(max_examples=150)
@given(
    text=mutations(re.split(r'( \w+="[^"]*"|<[^<>]*/>)', EVERYTHING), [' y="1"', "<to/>", "<x/>"])
)
def test_other_attributes_and_elements(text):
    assert_sound_or_refused(text)


@settings(max_examples=150)
@given(data=mutations([bytes([b]) for b in CASINO.encode()], [b"\0", b"\xff", b"&", b"<!--"]))
def test_other_bytes(data):
    assert_sound_or_refused(data)


@settings(max_examples=200)
@example(formula="1/(1e300/(cheat*1e-300))")
@given(formula=mutations(["(", "1", "-", "stop", ")", "*", "cheat"], FORMULA_PARTS))
def test_other_formulas(formula):
    rest = f"1-stop-({formula})"
    assert_sound_or_refused(edited(CASINO, "(1-stop)*cheat", formula, "(1-stop)*(1-cheat)", rest))
