"""One slip gives one fault, with its line and its fix."""

import pytest

import hmmc
from support.building import bundled_text
from support.texts import CASINO, chain, edited, faults_of, read

ALPHABET = '<alphabet symbols="1 2 3 4 5 6"/>'
TO_END = '<to state="end" p="stop"/>'
UNREAD = '<emission name="spare" {}</emission><start'


def spare(rest):
    return "<start", UNREAD.format(rest)


def codes(attributes):
    return ALPHABET, f'<alphabet symbols="1 2 3 4 5 6"><ambiguous {attributes}/></alphabet>'


# The old and new text, the line, and words of the cause and of the fix.
SLIPS = [
    ('version="1"', 'version="2"', 1, "version 1, not 2", "upgrade"),
    ('version="1"', 'sequences="5"', 1, "cannot read '5' sequences", "1, 2, 3 or 4"),
    ('version="1"', 'xmlns="urn:x"', 1, "root element", "no namespace"),
    (ALPHABET, "", 1, "no <alphabet>", "preset"),
    (ALPHABET, ALPHABET * 2, 3, "second <alphabet>", "line 3"),
    (ALPHABET, '<alphabet preset="dan"/>', 3, "no preset 'dan'", "'dna'"),
    ("<alphabet", '<alphabet preset="dna"', 3, "either symbols or a preset", "write"),
    ("1 2 3 4 5 6", "1 2 3 4 5 5", 3, "'5' twice", "once"),
    ("1 2 3 4 5 6", "1 2 3 4 a A", 3, "'A' twice", "case-sensitive"),
    (*codes('symbol="?" means="1 7"'), 3, "'7', which is not a letter", "'1'"),
    (*codes('symbol="1" means="2 3"'), 3, "cannot be an ambiguity code", "not in use"),
    (*codes('symbol="?"'), 3, "lacks the attribute 'means'", "means="),
    ('train="false"', 'train="no"', 5, "neither true nor false", '"false"'),
    ("0.05", "0,05", 6, "decimal comma", "0.05"),
    ("0.05", "1.05", 6, "1.05, outside [0, 1]", "min and max"),
    ("0.05", "nan", 6, "not a number", "1e-3"),
    ("0.05", "1e999", 6, "too large", "smaller"),
    ('value="0.05"', 'value="5" max="1O"', 6, "attribute max", "formula"),
    ('value="0.05"', 'valeu="0.05"', 6, "no attribute 'valeu'", "'value'"),
    ('name="cheat"', "", 6, "lacks the attribute 'name'", "name="),
    ('pseudocount="1"', 'pseudocount="-1"', 6, "negative", "at least 0"),
    ('<parameter name="cheat"', '<param name="cheat"', 6, "<param> cannot stand", "<parameter>"),
    ("<start", '<parameter name="stop" value="2e-4"/><start', 12, "second parameter", "line 5"),
    ("1/6 1/6 ", "1/6 ", 9, "5 values, not 6", "give them all"),
    ("1/6 1/6 ", "1/6 1/6 1/6 ", 9, "7 values, not 6", "give them all"),
    ("1/6 1/6 ", "0,1 0,2 ", 9, "decimal comma", "0.1"),
    ("1/6 1/6 ", "0.1, 0.2, ", 9, "ends with ','", "spaces"),
    ("1/6 1/6 ", "0.1,0.2,", 9, "has a comma", "spaces"),
    ("1/6 1/6 ", "1/6\n<!-- a\nb -->\n-1/6 ", 12, "negative", "at least 0"),
    ('"fair" pseudocount="1"', '"fair" x="one"', 9, "not a whole number", "0, 1, 2"),
    ('"fair" pseudocount="1"', '"fair" x="0"', 9, "reads no letter", "silent"),
    ("6=0.5", "6=0.4", 10, "sum to 0.9, not 1", "add 0.1"),
    ("6=0.5", "7=0.5", 10, "'7' is not a letter", "'6'"),
    ("6=0.5", "5=0.5", 10, "given twice", "keep one"),
    ("6=0.5", "66=0.5", 10, "'66' is not a letter", "'6'"),
    ("6=0.5", "0.5", 10, "not of the form word=value", "or none"),
    (*spare('y="1">uniform'), 12, "reads y", 'sequences="2"'),
    (*spare('order="1">11=1 22=1 33=1 44=1 55=1'), 12, "after '6' sum to 0", "add 1"),
    (*spare('><factor from="fiar" take="0" at="0"/>'), 12, "no emission 'fiar'", "'fair'"),
    (*spare('><factor from="fair" take="1" at="0"/>'), 12, "take lists", "0 to 0"),
    (*spare('x="2"><factor from="fair" take="0" at="0"/>'), 12, "cover its letters", "0 to 1"),
    (*spare('><factor from="spare" take="0" at="0"/>'), 12, "'spare' -> 'spare'", "values"),
    (*spare('>uniform<factor from="fair" take="0" at="0"/>'), 12, "both values and", "keep"),
    ('p="0.5"', 'p="0.6"', 12, "sum to 1.1", "take away 0.1"),
    ('p="0.5"', 'p="-0.5"', 13, "is -0.5", "between 0 and 1"),
    ('p="0.5"', 'prob="0.5"', 13, "no attribute 'prob'", "'p'"),
    ('p="0.5"', "p=\u201c0.5\u201d", 13, "not well-formed", "straight quotes"),
    ('<to state="F" p="0.5"/>', '<edge to="F" p="0.5"/>', 13, "<edge> cannot stand", "'to'"),
    ('emit="fair"', 'emit="fiar"', 16, "unknown emission 'fiar'", "'fair'"),
    ('emit="fair"', 'emission="fair"', 16, "no attribute 'emission'", "'emit'"),
    ('emit="fair"', "", 16, "cycle: 'F' -> 'F'", "let one of them emit"),
    ('<state name="F"', "<state", 16, "lacks the attribute 'name'", "name="),
    (TO_END, f'{TO_END}<label set="a">x y</label>', 16, "2 labels in set 'a'", "one label"),
    (TO_END, '<to state="end" p="0.0002 + cheat - 0.05"/>', 16, "not after training", "1-p"),
    ("(1-stop)*cheat", "(1-stop)*chaet", 18, "unknown name 'chaet'", "'cheat'"),
    ("(1-stop)*cheat", "(1-stop)cheat", 18, "expected an operator", "+ - * /"),
    ("(1-stop)*cheat", "(1-stop*cheat", 18, "expected ')'", "brackets"),
    ("(1-stop)*cheat", "cheat[A]", 18, "has no outcomes", "just cheat"),
    ("(1-stop)*cheat", "cheat/(stop-stop)", 18, "divides by zero", "between 0 and 1"),
    ("(1-stop)*cheat", "__import__('os').getpid()", 18, "expected an operator", "formula"),
    ('"L" p="(1-stop)*cheat"', '"F" p="(1-stop)*cheat"', 18, "second transition", "add the two"),
    (TO_END, '<to state="End" p="stop"/>', 19, "unknown state 'End'", "'end'"),
    (TO_END, '<to state="start" p="stop"/>', 19, "back to the start", "silent state"),
    (TO_END, f'{TO_END}<parameter name="q" value="0"/>', 19, "cannot stand in <state>", "<hmm>"),
    (TO_END, '<to state="end" p="stop">', 20, "mismatch: to line 19", "correct the XML"),
    ("</hmm>", '<state name="end"/></hmm>', 26, "reserved", "no declaration"),
    (
        "</hmm>",
        f'<state name="X">{TO_END.replace("stop", "1")}</state></hmm>',
        26,
        "reached",
        "add",
    ),
    ("</hmm>", "stray</hmm>", 1, "holds the text 'stray'", "comment"),
]


@pytest.mark.parametrize(("old", "new", "line", "cause", "fix"), SLIPS, ids=[s[3] for s in SLIPS])
def test_one_slip_gives_one_fault(old, new, line, cause, fix):
    [fault] = faults_of(edited(CASINO, old, new))
    assert fault.place == ("m.xml", line)
    assert cause in fault.cause
    assert fix in fault.fix


def test_one_run_reports_every_fault_in_the_order_of_the_file():
    text = edited(
        CASINO,
        *("0.1", "0,1"),
        *("6=0.5", "6=0.6"),
        *('p="0.5"', 'p="0.4"'),
        *('emit="fair"', 'emit="fare" colour="red"'),
        *('"L" p="(1-stop)*cheat"', '"nowhere" p="(1-stop)*cheet"'),
        *("</hmm>", '<state name="X" emit="fair"><to state="X" p="1"/></state></hmm>'),
    )
    assert [fault.place.line for fault in faults_of(text)] == [7, 10, 12, 16, 16, 18, 18, 26, 26]


def test_the_message_has_file_line_and_fix(folder):
    (folder / "dice.xml").write_text(edited(CASINO, 'emit="loaded"', 'emit="laoded"'))
    with pytest.raises(hmmc.ModelError) as caught:
        hmmc.compile("dice.xml")
    assert str(caught.value) == (
        "dice.xml:21: error: state 'L' has unknown emission 'laoded'\n  fix: did you mean 'loaded'?"
    )


@pytest.mark.parametrize(
    ("model", "old", "new", "cause"),
    [
        ("extended_casino", 'state="F2"', 'state="f2"', "unknown state 'f2'"),
        ("extended_casino", '<to state="F3" p="1"/>', '<to p="1"/>', "lacks the attribute"),
        ("extended_casino", '<to state="F3" p="1"/>', "", "'F2' has no transitions"),
        ("cpg_island", "0.180", "0.280", "distribution 'island_A' sum to 1.1"),
        ("cpg_island", 'over="A C G T"', 'over="A C G G"', "distinct outcomes"),
        ("cpg_island", "island_A[C]", "island_A[U]", "no outcome 'U'"),
        ("cpg_island", "island_A[C]", "island_A", "is a distribution"),
    ],
)
def test_a_slip_is_not_blamed_on_what_depends_on_it(model, old, new, cause):
    [fault] = faults_of(edited(bundled_text(model), old, new))
    assert cause in fault.cause


def test_a_name_that_formulas_cannot_spell_is_one_fault():
    [fault] = faults_of(CASINO.replace("cheat", "p-cheat"))
    assert "could not spell the name 'p-cheat'" in fault.cause


def test_states_that_are_cut_off_together_are_one_fault():
    [fault] = faults_of(chain(a={"end": 1}, c={"a": 1}, b={"c": 1}))
    assert fault.cause == "state 'b' cannot be reached from the start, nor can 'c'"
    [fault] = faults_of(chain(a={"end": 0.5, "b": 0.5}, b={"c": 1}, c={"c": 1}))
    assert fault.cause == "state 'c' cannot reach the end, nor can 'b'"


def test_a_cycle_of_silent_states_is_named():
    text = chain(a={"b": 1}, b={"c": 1}, c={"b": 0.5, "a": 0.5})
    [fault] = faults_of(edited(text, '"b" emit="coin"', '"b"', '"c" emit="coin"', '"c"'))
    assert "'b' -> 'c' -> 'b'" in fault.cause


@pytest.mark.parametrize(("old", "value"), [("6=0.5", "6={}"), ('p="0.5"', 'p="{}"')])
def test_a_row_near_one_is_rescaled(old, value, recwarn):
    def row(number):
        model = read(edited(CASINO, old, value.format(number)))
        return model.emissions["loaded"][5] if "6" in old else model.transitions["start", "F"]

    assert row(0.5000009) == pytest.approx(0.5000009 / 1.0000009, rel=1e-15)
    assert not recwarn
    with pytest.warns(hmmc.HmmcWarning, match=r"m.xml:1[02]: .* sum to 1.001 and are rescaled"):
        assert row(0.501) == pytest.approx(0.501 / 1.001, rel=1e-15)
    with pytest.raises(hmmc.ModelError, match=r"sum to 1\.0011"):
        row(0.5011)
