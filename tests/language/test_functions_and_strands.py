"""Functions in formulas, complemented factors, and single words that are fixed."""

import math

import numpy as np
import pytest
from Bio.Seq import reverse_complement

from hmmc.language.formula import parse_number
from hmmc_runtime.export.diagram import to_dot
from hmmc_runtime.parameters.tape import Tape
from hmmc_runtime.toolkit.parts import parts_of
from support.building import compile_text
from support.texts import chain, edited, faults_of, m_step, read, saved
from support.tied import TIED, drawn_codes


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1*3", 1.5),
        ("(-2)^2", 4),
        ("exp(log(3)*2)", 9),
        ("sqrt (16)^3", 64),
        ("1-exp(-1)", 1 - 1 / math.e),
    ],
)
def test_worked_values(text, value):
    assert parse_number(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("log(0)", "has no value"),
        ("sqrt(-1)", "has no value"),
        ("(-8)^(1/3)", "has no value"),
        ("exp(1000)", "too large"),
        ("sin(a)", "expected an operator"),
        ("exp()", "expected a number"),
        ("sqrt(a-1)", "has no value"),
    ],
)
def test_a_formula_without_a_value(formula, cause):
    [fault] = faults_of(chain('<parameter name="a" value="0.5"/>', s={"end": formula}))
    assert cause in fault.cause


@pytest.mark.parametrize(
    ("formula", "best"),
    [
        ("exp(-log)", -math.log(0.3)),
        ("log^2/4", math.sqrt(1.2)),
        ("0.5^log", -math.log2(0.3)),
        ("sqrt(log)/3", 0.81),
        ("log(1+log)/2", math.exp(0.6) - 1),
    ],
)
def test_a_parameter_trains_through_a_function_of_any_name(formula, best):
    row = {"s": formula, "end": f"1-{formula}"}
    model = read(chain('<parameter name="log" value="1.9" max="2"/>', s=row))
    trained = m_step(model, {("s", "s"): 30, ("s", "end"): 70})
    assert read(saved(trained)).parameters["log"] == pytest.approx(best, rel=1e-10)


def test_derivatives_against_differences():
    def formula(a, b):
        return a**b * np.exp(a * b) / np.sqrt(b) + np.log(a)

    tape = Tape([(0, 1, "^", 0, 1, "*", "exp", "*", 1, "sqrt", "/", 0, "log", "+")])
    point, steps = np.array([0.7, 1.3]), 1e-5 * np.eye(2)

    def slopes(at):
        return np.array([formula(*(at + 1e-30j * each)).imag * 1e30 for each in np.eye(2)])

    gradient, bends = tape.derivatives(tape.run(point), np.ones(1), np.arange(2))
    np.testing.assert_allclose(gradient[0], slopes(point), rtol=1e-13)
    np.testing.assert_allclose(
        bends, [(slopes(point + h) - slopes(point - h)) / 2e-5 for h in steps], rtol=1e-8
    )


STRANDS = """<hmm><alphabet {alphabet}/>
<emission name="word" x="2">{values}</emission>
<emission name="other" x="2"><factor from="word" take="0 1" at="1 0" complement="true"/></emission>
<start><to state="a" p="1"/></start>
<state name="a" emit="word"><to state="b" p="1"/></state>
<state name="b" emit="other"><to state="a" p="1"/></state>
</hmm>"""
VALUES = " ".join(f"{n}/136" for n in range(1, 17))


@pytest.mark.parametrize("symbols", ["ACGT", "UGAC"])
def test_a_complement_is_the_other_strand_and_trains_its_source(symbols):
    model = read(STRANDS.format(alphabet=f'symbols="{" ".join(symbols)}"', values=VALUES))
    words = [a + b for a in symbols for b in symbols]
    mirrored = [
        words.index(reverse_complement(w).replace("T", symbols[0] if "U" in symbols else "T"))
        for w in words
    ]
    assert (
        model.emissions["other"].ravel().tolist()
        == model.emissions["word"].ravel()[mirrored].tolist()
    )

    own, other = np.random.default_rng(1).exponential(size=(2, 16))
    trained = m_step(model, emissions={"word": own.reshape(4, 4), "other": other.reshape(4, 4)})
    total = own + other[mirrored]
    np.testing.assert_allclose(trained.emissions["word"].ravel(), total / total.sum())


def test_the_gradient_flows_back_through_a_complement():
    model = compile_text(STRANDS.format(alphabet='preset="dna"', values=VALUES))
    slopes = model.gradient("ACGTAAAC").emissions["word"]  # AC, then AC, AA and GT on their strands
    assert {tuple(at): slopes[tuple(at)] for at in np.argwhere(slopes)} == pytest.approx(
        {(0, 0): 136 / 1, (0, 1): 2 * 136 / 2, (2, 3): 136 / 12}
    )


def test_the_diagram_shows_complements_and_fixed_words():
    text = STRANDS.format(alphabet='preset="dna"', values=VALUES)
    compiled, _, entries = parts_of(read(edited(text, 'name="word"', 'name="word" fix="CG TA"')))

    dot = to_dot(compiled, entries)

    assert (dot.count(">complement of word<"), dot.count(">fixed: CG TA<")) == (1, 1)


def test_fixed_words_keep_their_values_and_the_others_share_the_rest():
    model = read(edited(TIED, '<emission name="y"', '<emission name="y" fix="B"'))
    trained = m_step(model, emissions={"y": np.array([6, 50, 1])})
    np.testing.assert_allclose(read(saved(trained)).emissions["y"], [0.6, 0.3, 0.1])


@pytest.mark.parametrize("method", ["baum-welch", "quasi-newton"])
def test_they_stay_from_random_starts_too(method):
    model = compile_text(edited(TIED, '<emission name="y"', '<emission name="y" fix="b"'))
    records = drawn_codes(model, 10, 50)
    result = model.train(records, method=method, random_start=True, seed=1, iterations=10)
    assert result.model.emissions["y"][1] == 0.3 and result.model.emissions[
        "y"
    ].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('preset="dna"', 'symbols="A C G X"', "have no complements"),
        ('name="word"', 'name="word" fix="A"', "'A' has 1 letters"),
        ('name="word"', 'name="word" fix="AN"', "'N' is not a letter"),
        ('name="other"', 'name="other" fix="AA"', "no values of its own"),
    ],
)
def test_faults(old, new, cause):
    [fault] = faults_of(edited(STRANDS.format(alphabet='preset="dna"', values=VALUES), old, new))
    assert cause in fault.cause
