"""Checking, summing up and drawing models with columns. None of this builds any C."""

import pytest

import hmmc
from support.building import compile_text
from support.pictures import call, svg_texts


def model_text(families, attributes=""):
    """The families stand on line 4."""
    return f"""<hmm {attributes}><column name="x"/><column name="y"/>
<column name="c" symbols="A B"/><parameter name="a" value="0.5" min="-5" max="5"/>
<emission name="e">
{families}
</emission><start><to state="s" p="1"/></start>
<state name="s" emit="e"><to state="s" p="1"/></state></hmm>"""


@pytest.mark.parametrize(
    ("family", "cause", "fix"),
    [
        ('poisson of="xx" rate="1"', "unknown column 'xx'", "did you mean 'x'"),
        ('poisson of="x,y" rate="1 1"', "unknown column 'x,y'", "by spaces"),
        ('poisson of="x y" rate="1"', "has 1 entry", "give 2"),
        ('poisson of="x y" rate="1, 2"', "ends with ','", "by spaces"),
        ('poisson of="x x" rate="1 1"', "two distributions", "keep one"),
        ('poisson of="x" rate="a-1"', "is -0.5", "at least 0"),
        ('poisson of="x" rate="1/(a-0.5)"', "is inf", "its formula"),
        ('poisson of="x" rate="2*y"', "cannot use the column 'y'", 'exposure="y"'),
        ('poisson of="x" rate="depth"', "unknown name 'depth'", "<parameter>"),
        ('poisson of="x" rate="1" fix="sd"', "no 'sd' to fix", "'rate'"),
        ('poisson of="x" rate="1" exposure="2"', "the number 2", "multiply the rate"),
        ('poisson of="x" rate="1" exposure="c"', "has symbols", "of numbers"),
        ('poisson of="x y" rate="1 1" exposure="y x"', "own exposure, by way of", "another"),
        ('binomial of="x" p="0.5" trials="x"', "its own trials", "another column"),
        ('binomial of="x" p="0.5" trials="0"', "cannot be 0 trials", "from 1"),
        ('bernoulli of="x" p="1.5"', "is 1.5", "from 0 to 1"),
        ('categorical of="c" p="0.5 0.6"', "sum to 1.1", "take away 0.1"),
        ('categorical of="c" p="a a"', "not after training", "the rest"),
        ('normal of="x" mean="0"', "one of sd and covariance", "give sd"),
        ('normal of="x y" mean="0 0" covariance="1 2 2 1"', "positive definite", "diagonal"),
        ('normal of="x y" mean="0 0" covariance="1 0 0.1 1"', "not symmetric", "equal"),
        ('gaussian of="x" mean="0" sd="1"', "cannot stand in", "'normal', 'student', 'given'"),
        ('given of="x" fix="p"', "no attribute 'fix'", "'of', 'log'"),
    ],
)
def test_one_slip_is_one_fault_with_its_line_and_fix(family, cause, fix):
    with pytest.raises(hmmc.ModelError) as caught:
        compile_text(model_text(f"<{family}/>"))
    [fault] = caught.value.faults
    assert fault.place.line == 4
    assert cause in fault.cause
    assert fix in fault.fix


def test_a_pair_model_has_no_columns():
    with pytest.raises(hmmc.ModelError, match=r":1: error: a pair-HMM cannot read columns"):
        compile_text(model_text('<poisson of="x" rate="1"/>', 'sequences="2"'))


def test_an_entry_that_underflows_is_reported():
    with pytest.warns(hmmc.HmmcWarning, match=":4: 1e-999 underflows"):
        compile_text(model_text('<poisson of="x" rate="1e-999"/>'))


@pytest.mark.parametrize(("flag", "n_free"), [("", 2), ('fix="mean"', 1), ('train="false"', 0)])
def test_a_fixed_formula_holds_its_parameter(flag, n_free, folder):
    (folder / "m.xml").write_text(model_text(f'<normal of="x" mean="2*a" sd="1" {flag}/>'))
    assert f"  {n_free} free value" in call("check", "m.xml")


def test_the_summary_says_what_becomes_of_each_column(folder):
    other = '<emission name="f"><poisson of="y" rate="1"/></emission><state name="t" emit="f">'
    text = model_text('<binomial of="x" trials="y" p="a"/>').replace(
        '<to state="s" p="1"/></state>',
        f'<to state="t" p="1"/></state>{other}<to state="s" p="1"/></state>',
    )
    (folder / "m.xml").write_text(text)
    assert call("check", "m.xml").splitlines()[1:5] == [
        "  reads 3 columns: 'x', 'y', 'c'",
        "    binomial (in 1 of 2 states): 'x'",
        "    trials or poisson (in 1 of 2 states): 'y'",
        "    unused: 'c'",
    ]


def test_saving_keeps_comments_formulas_and_spelling(folder):
    family = '<!-- why --><normal of="x y" mean="2 * a   -1/3" covariance="1 .5  0.50 4e0"/>'
    compile_text(model_text(family)).save("m.xml")
    assert family in (folder / "m.xml").read_text()
    assert hmmc.compile("m.xml").emissions["e"]["y"]["mean"] == -1 / 3


@pytest.mark.needs("dot")
def test_the_diagram_shows_the_numbers_and_names_stay_text(folder):
    families = (
        '<normal of="x" mean="1000.25" sd="0.125"/><categorical of="c" p="0.25 0.75"/>'
        '<poisson of="y" rate="14840.2" exposure="x"/>'
    )
    text = model_text(families).replace('"x"', '"&lt;b>&quot;\\Nβ"').replace("A B", "A &lt;i>")
    (folder / "m.xml").write_text(text, encoding="utf-8")
    call("draw", "m.xml", "-o", "m.svg")
    assert {
        "normal, mean 1000.2, sd 0.125",
        'poisson, rate 14840, exposure <b>"\\Nβ',
        "A 0.25, <i> 0.75",
    } <= set(svg_texts((folder / "m.svg").read_bytes()))
