"""Faults in the dialect's files are reported with file and line, and never as a traceback."""

import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmc
from hmmc.convert.hmmconverter.folders import InputFolder
from hmmc.convert.hmmconverter.priors import read_priors
from hmmc.convert.hmmconverter.reader import read_job
from hmmc.convert.hmmconverter.sequences import read_sequences
from hmmc.language.tree import parse_xml
from hmmc.opening import load_spec
from support.hmmconverter import (
    COINS,
    PAIR,
    WORDS,
    Case,
    invoke,
    mutations,
)

XML, TABLES, PARAMETERS = "model.xml", "emissions.txt", "parameters.txt"
FREE = """<train_free_parameters>
<FreeTransitionParameters><FTP idref="FTP.0" exp="1-G.0"/></FreeTransitionParameters>
<GroupTransitions id="G"><G id="G.0"><from idref="S.2"><to idref="S.2"/></from>
<Overfrom idref="S.2"><Overto idref="All"/></Overfrom></G></GroupTransitions>
<FreeEmissionParameters><EP idref="EP.1" exp="E.0"/></FreeEmissionParameters>
<GroupEmissions id="E"><E id="E.0"><from idref="S.1"/></E></GroupEmissions>
</train_free_parameters>"""
FULL = COINS.training('alg="1" SamplePaths="2"', "HT", free=FREE)
PRIORS = "s1 lab 1 3 Coin:fair:bent 0.5:. | why\ns2 lab 2 9 coin:lost 1\n"


def faults_of(case):
    with pytest.raises(hmmc.ModelError) as caught:
        hmmc.compile(case.write())
    return [f"{Path(f.place.file).name}:{f.place.line}: {f.cause}" for f in caught.value.faults]


@pytest.mark.parametrize(
    ("case", "file", "old", "new", "wanted"),
    [
        (COINS, XML, '"0.6"', '"0.6002"', "model.xml:19: the transitions from S.1 sum to 1.0002"),
        (COINS, XML, '"0.6"', '"1/(FTP.0-0.25)"', "model.xml:20: .* divides by zero"),
        (COINS, XML, '"0.6"', '"FTP.2"', "model.xml:20: .* there is no 'FTP.2'"),
        (COINS, XML, '"S.3" exp="0.1"', '"S.0" exp="0.1"', "model.xml:22: S.1 leads back"),
        (COINS, XML, '"S.2" exp="0.3"', '"S.1" exp="0.3"', "model.xml:21: .* second transition"),
        (COINS, XML, '<State id="S.2"', '<State id="S.7"', "model.xml:14: .* has the id 'S.7'"),
        (COINS, XML, '"B" xdim="1"', '"B"', "model.xml:14: silent states form a cycle"),
        (COINS, XML, '"B" xdim="1"', '"B" xdim="2"', "model.xml:14: S.2 reads 2 letters"),
        (COINS, XML, '"Start"', '"Start" xdim="1"', "model.xml:12: S.0 is the Start state"),
        (COINS, XML, "Coin.1", "Coin.3", "model.xml:14: .* there is no 'Coin.3'"),
        (COINS, XML, 'set="HT"', 'set="HTh"', "model.xml:5: .* a letter stands twice"),
        (COINS, XML, '"emissions.txt"', '"none.txt"', "model.xml:6: there is no file"),
        (COINS, XML, 'alg="0"', 'alg="4"', "model.xml:34: .* there is no algorithm 4"),
        (COINS, XML, 'alg="0"', 'alg="1" radius="3"', "model.xml:34: a tube needs a pair-HMM"),
        (COINS, XML, '"EP" size="2"', '"EP" size="3"', "emissions.txt:5: there are 2 tables"),
        (COINS, TABLES, "T 0.1", "T 0.2", "emissions.txt:5: the probabilities of EP.1 sum to 1.1"),
        (COINS, TABLES, "T 0.1", "T 0,1", "emissions.txt:7: .* decimal comma"),
        (COINS, TABLES, "T 0.1", "X 0.1", "emissions.txt:7: 'X' is not a letter"),
        (COINS, TABLES, "T 0.1", "h 0.1", "emissions.txt:7: EP.1 has the word 'h' twice"),
        (COINS, TABLES, "EP.1 1", "FEP.1 1", "emissions.txt:5: expected EP.1"),
        (COINS, TABLES, "EP.1 1", "EP.1 23", "emissions.txt:5: .* too large"),
        (COINS, PARAMETERS, "0.2\n", "much\n", "parameters.txt:2: 'much' is not a number"),
        (COINS, PARAMETERS, "FTP.1", "\nFTP.1", "parameters.txt:1: there are 1 parameters"),
        (WORDS, XML, 'GetFrom="EP.1"', 'GetFrom="S.1"', r"model.xml:\d+: .* from each other"),
        (WORDS, XML, 'GetFrom="EP.1"', 'GetFrom="S.2"', "model.xml:13: S.2 is silent"),
        (WORDS, XML, '"2 0"', '"3 0"', "model.xml:9: FromPos names the positions"),
        (WORDS, XML, 'From="S.1"', 'From="EP.0"', "model.xml:12: FromPos of a Product leaves out"),
        (WORDS, XML, 'ThisPos="1"', 'ThisPos="0"', "model.xml:10: the emissions of S.4 sum to"),
        (PAIR, XML, '<State_Emission_Probs GetFrom="EP.1"/>', "", "model.xml:12: S.3 uses EP.2"),
        (PAIR, XML, 'alg="0"', 'alg="2"', r"model.xml:\d+: .* no attribute radius"),
        (FULL, XML, "1-G.0", "1-G.1", "model.xml:42: .* there is no 'G.1'"),
    ],
    ids=lambda value: "" if isinstance(value, Case) else value[:12],
)
def test_one_slip_is_one_fault_at_its_line(case, file, old, new, wanted):
    [fault] = faults_of(case.edited(old, new, file))
    assert re.match(wanted, fault)


def test_f19_a_reading_state_needs_every_label_set():
    [fault] = faults_of(COINS.edited('<Coin><label idref="Coin.1"/></Coin>', ""))
    assert fault == "model.xml:14: state S.2 has 0 labels of the set 'Coin'"


def test_the_faults_of_all_files_come_in_one_run():
    case = COINS.edited("0.6", "0.7").edited("Coin.1", "Coin.9").edited("OutFile", "File")
    case = case.edited("H 0.9", "H x", TABLES).edited("leave", "a b c", PARAMETERS)
    assert [fault.split(": ")[0] for fault in faults_of(case)] == [
        "emissions.txt:6",
        "model.xml:14",
        "model.xml:19",
        "model.xml:35",
        "parameters.txt:1",
    ]


@pytest.mark.parametrize(
    ("old", "new", "wanted"),
    [
        ("</model>", "</model><parameter_training/>", "30: <parameter_training> .* only inside"),
        ("<States>", '<Alphabets set="AB"/><States>', "11: <Alphabets> .* only the first"),
        ("<States>", "<Transition_probs/><States>", "11: .* did you mean 'Transition_Probs'"),
        ("<train_free_parameters>", "<Parameters_training/><train_free_parameters>", "41: .* name"),
        ('SamplePaths="2"', 'SamplePaths="2" maxiter="3"', "39: .* did you mean 'Maxiter'"),
        ('"training.txt"', '"training.txt" AnnFile="a"', "38: AnnFile is ignored"),
        ('"sequences.txt"', '"sequences.txt" TubeFile="a"', "33: TubeFile is ignored"),
    ],
)
def test_what_the_original_ignores_gets_a_warning(old, new, wanted):
    with pytest.warns(hmmc.HmmcWarning, match=f"model.xml:{wanted}") as caught:
        assert hmmc.compile(FULL.edited(old, new).write()).alphabet == ["H", "T"]
    assert len(caught) == 1


def priors_of(case):
    path = case.write()
    job = read_job(parse_xml(path.read_bytes(), XML), XML, InputFolder(path.parent))
    sequences = read_sequences(Path("in/sequences.txt"), job.model.alphabet, False, 1 << 20)
    return read_priors(Path("in/priors.txt"), job, sequences)


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("s1 a 3 1 Coin:fair 1", "ends .1. before it starts"),
        ("s1 a 1 x Coin:fair 1", "'x' is not a position"),
        ("s1 a 1 3 Coin:fair", "only 5 fields"),
        ("s1 a 1 3 Coin:fiar 1", "no label 'fiar'\n  fix: did you mean 'fair'"),
        ("s1 a 1 3 Coin:fair:bent 1", "2 labels, but there are 1 values"),
        ("s1 a 1 3 Coin:fair 1.5", "not a probability"),
    ],
)
def test_a_bad_prior_names_its_line(line, wanted):
    with pytest.raises(hmmc.ModelError, match=f"priors.txt:3: error: .*{wanted}"):
        priors_of(COINS.having(priors=PRIORS + line))


def test_two_values_for_one_label_are_an_error():
    case = COINS.edited('coins"', 'coins" SpecialEmission="1"')
    case = case.edited("SeqFile=", 'AnnFile="priors.txt" SeqFile=')
    with pytest.raises(hmmc.InputError, match=r"priors.txt:\d: 'Coin:fair' has probability"):
        case.having(priors=PRIORS + "s1 other 3 4 Coin:fair 0.4\n").run()


@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
@pytest.mark.parametrize(
    ("case", "file"), [(FULL, XML), (WORDS, XML), (PAIR, XML), (FULL, TABLES), (FULL, PARAMETERS)]
)
@settings(max_examples=80)
@given(data=st.data())
def test_a_mutated_model_converts_or_is_refused(case, file, data):
    path = Case(case.files | {file: data.draw(mutations(case.files[file]))}).write()
    try:
        old = load_spec(path)
    except hmmc.ModelError as error:
        assert all(fault.place.line for fault in error.faults)
    else:
        invoke("convert", path, "-o", "new.xml")
        assert [s.name for s in load_spec("new.xml").states] == [s.name for s in old.states]


@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
@settings(max_examples=100)
@given(
    priors=mutations(PRIORS),
    sequences=mutations(COINS.files["sequences.txt"]) | st.just(COINS.files["sequences.txt"]),
)
def test_mutated_sequences_and_priors_are_read_or_refused(priors, sequences):
    with contextlib.suppress(hmmc.InputError):
        for interval in priors_of(COINS.having(priors=priors, sequences=sequences)):
            assert 0 <= interval.start < interval.end and 0 <= interval.weight <= 1
