"""The dialect in the other commands, and as a native file."""

import math
from pathlib import Path

import pytest

import hmmc
from hmmc.cli import main
from hmmc.cli.loading import side_files
from support.hmmconverter import (
    COINS,
    COINS_MEAN,
    FAIR,
    PAIR,
    PAIR_MEAN,
    SINGLE,
    TRIPLE,
    WORDS,
    WORDS_MEAN,
    invoke,
    table_text,
)

SHARES = """<train_free_parameters>
<FreeTransitionParameters><FTP idref="FTP.0" exp="G.0"/>{}</FreeTransitionParameters>
<GroupTransitions id="G"><G id="G.0"><from idref="S.2"><to idref="S.1"/></from>
<Overfrom idref="S.2"><Overto idref="All"/></Overfrom></G></GroupTransitions>
</train_free_parameters>"""
TWO_SHARES = (
    COINS.edited('"FTP.0*(1-FTP.1)"', '"FTP.0"')
    .edited('"FTP.1"', '"0.2"')
    .edited('"(1-FTP.0)*(1-FTP.1)"', '"FTP.1"')
    .having(parameters="FTP.0 0.2\nFTP.1 0.6\n")
)


def convert(case):
    """The new model, and what the command says."""
    said = invoke("convert", case.write(), "-o", "new.xml").stderr
    return hmmc.compile("new.xml"), said


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("case", "meaning", "record"),
    [
        (COINS, COINS_MEAN, ["HHTH"]),
        (WORDS, WORDS_MEAN, ["CABCB"]),
        (PAIR, PAIR_MEAN, ["ACG", "TG"]),
    ],
    ids=["coins", "words", "pair"],
)
def test_compiled_converted_and_saved_models_score_alike(case, meaning, record):
    converted, _ = convert(case)
    direct = hmmc.compile("in/model.xml")
    direct.save("saved.xml")
    wanted = math.log(sum(probability for probability, _ in meaning.paths(*record)))
    for model in (direct, converted, hmmc.compile("saved.xml")):
        assert model.score([tuple(record)] if record[1:] else record) == pytest.approx(
            [wanted], rel=1e-12
        )


def test_other_commands_report_the_first_label_set():
    Path("tosses.fa").write_text(">a\nTTTTHHHHHHHH\n")
    assert invoke("decode", COINS.write(), "tosses.fa").stdout == "a\t0\t4\tfair\na\t4\t12\tbent\n"


def test_compile_keeps_inexact_sums_and_convert_names_them():
    case = COINS.edited("T 0.5", "T 0.49995", "emissions.txt")
    with pytest.warns(hmmc.HmmcWarning, match="rescaled"):
        _, said = convert(case)
    assert "rescales, so that scores shift a little: 'EP.0'" in said
    assert hmmc.compile("in/model.xml").emissions["EP.0"].tolist() == [0.5, 0.49995]


def test_only_what_was_marked_trains():
    case = COINS.edited("<Transitions>", '<Transitions train="All">')
    model, said = convert(
        case.having(emissions=table_text(0, FAIR) + "EP.1 1 train\nH 0.9 0.1\nT 0.1")
    )
    assert "pseudo-probabilities" in said and "train only through those: 'S.2'" in said
    trained = model.train(["HHHHHHTTHT"], iterations=1).model
    moved = {move for move, p in model.transitions.items() if trained.transitions[move] != p}
    assert moved == {("F", "F"), ("F", "B")}
    assert trained.emissions["EP.0"][0] == 0.5 and trained.emissions["EP.1"][0] != 0.9


def test_parameters_that_share_a_mass_become_a_distribution():
    free = SHARES.format('<FTP idref="FTP.1" exp="0.8-G.0"/>')
    model, said = convert(TWO_SHARES.training('alg="0"', "H", free=free))
    assert "maximises the likelihood instead): 'FTP.0', 'FTP.1'" in said
    counts, _ = COINS_MEAN.counts(["HHHTHH"])
    trained = model.train(["HHHTHH"], iterations=1).model
    assert trained.transitions["B", "F"] == pytest.approx(
        0.8 * counts[2, 1] / (counts[2, 1] + counts[2, 2])
    )


def test_a_parameter_that_would_move_a_sum_is_held():
    model, said = convert(TWO_SHARES.training('alg="0"', "H", free=SHARES.format("")))
    assert "now fixed: 'FTP.0'" in said
    assert model.transitions["B", "F"] == 0.2


def test_repeated_and_reserved_names_are_changed_and_named():
    model, said = convert(WORDS)
    assert model.states == ["one", "hub.2", "turned", "mixed", "end.5", "hub.6"]
    assert "now: 'hub.2', 'end.5', 'hub.6'" in said


def test_a_product_that_repeats_a_position_is_written_out():
    case = WORDS.having(
        emissions=table_text(0, dict.fromkeys(TRIPLE, 1 / 27)) + table_text(1, SINGLE)
    )
    model, said = convert(case.edited('FromPos="1" ThisPos="1"', 'FromPos="1" ThisPos="0"'))
    assert "now fixed numbers: 'S.4'" in said
    assert model.emissions["S.4"][:, 1] == pytest.approx([p / 3 for p in SINGLE.values()])


def test_convert_does_not_write_over_a_side_file():
    with pytest.raises(hmmc.InputError, match="already uses this file"):
        invoke("convert", COINS.write(), "-o", "in/emissions.txt")


@pytest.mark.parametrize("line", ["score {} {}", "train {} {}", "generate {}", "draw {}"])
def test_no_command_writes_over_a_side_file(line, capsys):
    model = COINS.write()
    [side_file] = [path for path in side_files(str(model)) if "emi" in path.name]
    Path("link.dot").symlink_to(side_file)
    before = side_file.read_bytes()

    assert main.run([*line.format(model, "tosses.txt").split(), "-o", "link.dot"]) == 1
    assert "already uses this file" in capsys.readouterr().err
    assert side_file.read_bytes() == before
