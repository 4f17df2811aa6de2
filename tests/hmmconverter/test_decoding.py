"""`hmmc run` decodes as enumeration does. A name with f1 to f19 marks a fault of the original."""

import math
import subprocess
import sys
from pathlib import Path

import pytest

from hmmc import HmmcWarning, ImpossibleRecordError, InputError, ModelError
from support.hmmconverter import (
    BENT,
    COINS,
    COINS_MEAN,
    FAIR,
    PAIR,
    PAIR_MEAN,
    WORDS,
    WORDS_MEAN,
    Case,
    decoded_states,
    invoke,
    output,
    records,
    run_in,
    table_text,
)

RULE = "-" * 62 + "\n"
WITH_PRIORS = COINS.edited('coins"', 'coins" SpecialEmission="1"').edited(
    "SeqFile=", 'AnnFile="priors.txt" SeqFile='
)
IN_TUBE = PAIR.edited('alg="0"', 'alg="3"').edited("SeqFile=", 'TubeFile="tube.txt" SeqFile=')


def assert_best(scores, wanted, file="result_1.txt"):
    assert scores == pytest.approx([score for score, _ in wanted], rel=1e-5)
    assert decoded_states(file) == [states for _, states in wanted]


def assert_as_coins(case):
    assert_best(case.run(), [COINS_MEAN.best("HHHHHT"), COINS_MEAN.best("TTHT")])


def test_the_bytes_of_a_pairs_outputs():
    assert_best(PAIR.run(), [PAIR_MEAN.best("ACGT", "AGT")])
    match = "1\tM\txdim=1\tydim=1\tKind_x0=upper\tKind_y0=lower\t\n"
    assert output("result_1.txt") == (
        f"s1&s2:\n0\t0\tStart\txdim=0\tydim=0\t\n1\t{match}"
        f"2\t2\tX\txdim=1\tydim=0\tKind_x0=in gap\t\n3\t{match}4\t{match}"
        f"5\t4\tEnd\txdim=0\tydim=0\t\n{RULE}"
    )
    assert output("result_2.txt") == (
        "s1\tpair\t1\t1\tKind=upper\t\ns1\tpair\t2\t2\tKind=in gap\t\n"
        "s1\tpair\t3\t4\tKind=upper\t\ns2\tpair\t1\t3\tKind=lower\t\n"
    )


def test_f1_f14_f15_silent_states_three_letters_and_derived_emissions():
    wanted = [WORDS_MEAN.best(text) for text in ("ABCCB", "CAABCB", "BA")]
    assert {2, 3, 4, 6} <= {state for _, states in wanted for state in states}
    assert_best(WORDS.run(), wanted, "result.txt")


def test_a_tie_goes_to_the_lowest_numbered_predecessor():
    even = COINS.having(emissions=table_text(0, FAIR) + table_text(1, FAIR))
    even = (
        even.having(parameters="FTP.0 0.5\nFTP.1 0.1\n").edited("0.6", "0.45").edited("0.3", "0.45")
    )
    even.run()
    assert decoded_states() == [[0, *[1] * 6, 3], [0, *[1] * 4, 3]]


def test_numbers_are_used_as_given():
    short = table_text(0, {"H": 0.5, "T": 0.49991}) + table_text(1, {"H": 1})
    [score] = COINS.having(emissions=short, sequences=records("T")).run()
    assert score == pytest.approx(math.log(0.5 * 0.49991 * 0.1), abs=6e-6)


def test_f9_a_last_letter_keeps_its_own_labels():
    heads = table_text(0, FAIR) + table_text(1, {"H": 1})
    COINS.having(emissions=heads, sequences=">s1 501-508 reverse\nhhhh\n\nHHHT\n").run()
    assert output("result_2.txt") == (
        "s1\ttwo coins\t1\t7\tCoin=bent\t\ns1\ttwo coins\t8\t8\tCoin=fair\t\n"
    )


def test_priors_use_the_headers_coordinates_and_add_up():
    priors = (
        "# s1 is the only one\nS1 a 90 102 coin:FAIR 0.9 | why\ns1 "
        "b 102 103 Coin:bent:lost 0.2:.\nx y z\n"
    )
    factors = {1: {1: 0.9}, 2: {1: 0.9, 2: 0.2}, 3: {2: 0.2}}

    def weight(state, i, _):
        return factors[i].get(state, 0) if i in factors and state != 3 else 1

    scores = WITH_PRIORS.having(priors=priors, sequences=">s1 101-105\nHHTHH\n").run()
    assert_best(scores, [COINS_MEAN.best("HHTHH", weight=weight)])


def test_a_label_of_no_state_rules_out_the_special_states_alone():
    case = WITH_PRIORS.edited('"B" xdim="1" special="1"', '"B" xdim="1"')
    case.having(priors="s2 a 1 4 Coin:lost 1\n").run()
    assert decoded_states()[1] == [0, 2, 2, 2, 2, 3]


def test_on_off_priors_reach_the_second_sequence():
    case = PAIR.edited('pair="1"', 'pair="1" SpecialEmission="1"').edited("in gap", "gap")
    case = case.edited("SeqFile=", 'AnnFile="priors.txt" SeqFile=')
    wanted = PAIR_MEAN.best("ACGT", "AGT", weight=lambda state, i, j: (state, j) != (1, 1))
    assert_best(case.having(priors="s2 a 1 1 Kind:gap .\n").run(), [wanted])


@pytest.mark.parametrize(
    ("tube", "lows", "highs"),
    [
        (">s1&s2\n\n2 3 2 3\n4 4 4 5\n\n", [0, 0, 3, 3, 4, 4], [3, 3, 3, 5, 5, 5]),
        (">s1&s2 radius:1\n1 1 2 2\n3 5 4 5\n", [0, 0, 1, 4, 4, 4], [2, 2, 3, 5, 5, 5]),
    ],
)
def test_f11_a_tube_is_all_of_its_lines_with_no_shift(tube, lows, highs):
    pair = "ACGTA", "ACGTA"
    wanted = PAIR_MEAN.best(*pair, weight=lambda _, i, j: lows[i] <= j <= highs[i])
    assert wanted != PAIR_MEAN.best(*pair)
    assert_best(IN_TUBE.having(tube=tube, sequences=records(*pair)).run(), [wanted])


def test_f11_a_bad_tube_is_an_error():
    with pytest.raises(InputError, match=r"tube.txt:3: lines must ascend"):
        IN_TUBE.having(tube=">s1&s2\n2 2 3 3\n1 1 1 1\n").run()


def test_f12_the_letters_of_pairs_are_checked():
    with pytest.raises(InputError, match=r"sequences.txt:4: record 's2', position 2: 'N'"):
        PAIR.having(sequences=records("ACGT", "ANT")).run()


def test_f17_comments_change_nothing():
    case = COINS
    for tag in ("<State ", "<from ", "<to ", "<label "):
        case = case.edited(tag, f"<!-- {tag}/> -->{tag}")
    assert_as_coins(case)


def test_f18_formulas_zeros_line_ends_and_blanks():
    case = WITH_PRIORS.edited('"0.6"', '"-(-.5 - 1e-1)"').edited('"0.3"', '"3e-1" pseudoprob="0.0"')
    case = case.edited('"FTP" size="2"', '"FTP" size="3"').having(
        parameters="FTP.0 .25 0.0\nFTP.1 2e-1\nFTP.2 0.0\n\nanything",
        emissions="\n\n" + table_text(0, FAIR) + " \t\n\n" + table_text(1, BENT),
        priors="".join(f"s2 a {k} {k} Coin:fair:bent 1:1\n" for k in range(1, 5)),
    )
    assert_as_coins(Case({name: text.replace("\n", "\r\n  ") for name, text in case.files.items()}))


def test_parameters_may_stand_in_the_xml_under_any_id():
    labels = '><label name="a" initprob="0.25"/><label name="b" initprob="0.2"/></Transition_Probs>'
    assert_as_coins(COINS.edited(' file="parameters.txt"/>', labels).edited("FTP", "2-p"))


def test_states_on_no_path_do_no_harm():
    idle = (
        '<State id="S.{}" name="idle" xdim="1"><Coin><label '
        'idref="Coin.2"/></Coin><State_Emission_Probs GetFrom="EP.0"/></State>'
    )
    case = COINS.edited('"S.3"', '"S.5"').edited(
        '<State id="S.5"', idle.format(3) + idle.format(4) + '<State id="S.5"'
    )
    case = case.edited(
        '<to idref="All" exp="1/2"/>', '<to idref="S.1" exp="1/2"/><to idref="S.3" exp="1/2"/>'
    )
    loops = "".join(f'<from idref="S.{k}"><to idref="S.{k}" exp="1"/></from>' for k in (3, 4))
    case = case.edited("</Transitions>", loops + "</Transitions>").having(sequences=records("TTHT"))
    assert case.run() == pytest.approx([COINS_MEAN.best("TTHT")[0]], rel=1e-5)
    invoke("convert", "in/model.xml", "-o", "new.xml")
    assert "4 states" in invoke("check", "new.xml").stdout


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (">s3 1-3\nHXT\n", r"txt:6: record 's3', position 2: 'X' is not in"),
        (">s3 1-3\nH T\n", r"txt:6: record 's3', position 2: ' ' is not in"),
        (">s3 1-3\nHT\n", r"txt:5: record 's3' has 2 letters, but its range has 3"),
        (">s3\nHT\n", r"txt:5: expected a header"),
    ],
)
def test_the_results_before_a_bad_sequence_stay(bad, message):
    with pytest.raises(InputError, match=message):
        COINS.having(sequences=records("HHHHHT", "TTHT") + bad + records("HH")).run()
    assert len(decoded_states()) == 2


def test_an_odd_record_has_no_partner():
    with pytest.raises(InputError, match=r"txt:5: record 's3' has no partner"):
        PAIR.having(sequences=records("A", "A", "C")).run()
    assert decoded_states() == [[0, 1, 4]]


def test_f19_no_path_is_a_message_and_a_status():
    heads = table_text(0, {"H": 1}) + table_text(1, {"H": 1})
    COINS.having(emissions=heads, sequences=records("H", "HT", "H")).write()
    command = [sys.executable, "-m", "hmmc", "run", "in", "out", "model.xml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, f"log_odds score    = {math.log(0.1):g}\n")
    assert done.stderr.endswith("record 's2', position 2: the model cannot emit 'T' here\n")
    assert decoded_states() == [[0, 2, 3]]


def test_a_run_with_no_result_leaves_the_old_outputs():
    COINS.run()
    Path("in/emissions.txt").write_text(table_text(0, {"H": 1}) + table_text(1, {"H": 1}))
    with pytest.raises(ImpossibleRecordError):
        run_in("in", "out")
    assert len(decoded_states()) == 2


def test_f19_a_missing_output_folder_is_an_error():
    COINS.write()
    with pytest.raises(InputError, match="elsewhere: the output folder does not exist"):
        run_in("in", "elsewhere")


@pytest.mark.parametrize(
    ("name", "first"), [("a.b.txt", "a.b_1.txt"), ("plain", "plain_1"), ("/a.txt", "a_1.txt")]
)
def test_f19_outfile_is_split_at_its_last_dot(name, first):
    COINS.edited("result.txt", name).run()
    assert len(decoded_states(first)) == 2


def test_reads_stay_within_the_named_folders():
    case = COINS.edited('"emissions.txt"', '"../tables/e.txt"')
    Path("tables").mkdir()
    Path("tables/e.txt").write_text(COINS.files["emissions.txt"])
    with pytest.raises(ModelError, match=r"model.xml:6: .* leads out of the folder"):
        case.run()
    assert case.run(allow="tables") == COINS.run()
    Path("in/emissions.txt").unlink()
    Path("in/emissions.txt").symlink_to("../tables/e.txt")
    with pytest.raises(ModelError, match="leads out of the folder"):
        run_in("in", "out")


def test_writes_stay_within_the_output_folder_and_off_the_inputs():
    with pytest.raises(ModelError, match=r"model.xml:35: .* leads out of the output folder"):
        COINS.edited("result.txt", "../result.txt").run()
    assert not Path("result_1.txt").exists()
    WORDS.edited("result.txt", "sequences.txt").write()
    with pytest.raises(InputError, match="already uses this file"):
        run_in("in", "in")


def test_a_model_with_nothing_to_do_says_so():
    with pytest.warns(HmmcWarning) as caught:
        assert COINS.edited('<algorithm alg="0" MaxVolume="1000"/>', "").run() == []
    assert "<sequence_decoding> is ignored: it has no <algorithm>" in str(caught[0].message)
    assert "no training or decoding" in str(caught[1].message)
