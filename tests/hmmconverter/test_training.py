"""`hmmc run` trains by HMMConverter's rule. A name with f1 to f19 marks a fault of the original."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from hmmc import ImpossibleRecordError, ModelError
from support.hmmconverter import (
    BENT,
    COINS,
    COINS_MEAN,
    FAIR,
    GAP,
    MATCH,
    PAIR,
    PAIR_MEAN,
    SINGLE,
    TRIPLE,
    WORDS,
    WORDS_MEAN,
    Case,
    Meaning,
    decoded_states,
    output,
    records,
    table_text,
    trained_tables,
)

DATA = "HHHHHHT", "TTHTH", "HHHHTT"
ONCE, VITERBI_ONCE = 'alg="0" Maxiter="1"', 'alg="2" Maxiter="1"'
ROWS = COINS.edited("<Transitions>", '<Transitions train="all">')
MARKED = table_text(0, FAIR, "train") + table_text(1, BENT, "train")
GROUPS = """<train_free_parameters>
<FreeTransitionParameters><FTP idref="FTP.{}" exp="{}"/></FreeTransitionParameters>
<GroupTransitions id="G"><G id="G.0">
  <from idref="S.1"><to idref="S.2"/></from><from idref="S.2"><to idref="S.2"/></from>
  <Overfrom idref="S.1"><Overto idref="All"/></Overfrom>
  <Overfrom idref="S.2"><Overto idref="All"/></Overfrom>
</G></GroupTransitions></train_free_parameters>"""


def close(wanted):
    return pytest.approx(wanted, abs=2e-6)


def shares(counts, keys, pseudo=None, mass=1):
    total = sum(counts[key] for key in keys)
    raw = {key: counts[key] / total + (pseudo or {}).get(key, 0) for key in keys}
    return {key: value / sum(raw.values()) * mass for key, value in raw.items()}


def table(counts, states, words, pseudo=None):
    found = shares({w: sum(counts[s, w] for s in states) for w in words}, words, pseudo)
    return {word: p for word, p in found.items() if p}


def trained_moves():
    """Those that are written as plain numbers."""
    rows = ElementTree.parse("out/trained.xml").find("model/Transitions")
    return {
        (int(row.get("idref")[2:]), int(to.get("idref")[2:])): float(to.get("exp"))
        for row in rows
        for to in row
        if re.fullmatch("[-0-9.e]+", to.get("exp")) and to.get("idref") != "All"
    }


def next_coins(meaning, viterbi=False, rows=True):
    counts, log_likelihood = meaning.counts(DATA, viterbi)
    moves = (
        shares(counts, [(1, 1), (1, 2)], mass=0.9) | shares(counts, [(2, 1), (2, 2)], mass=0.8)
        if rows
        else {}
    )
    states = {k: (1, 0, table(counts, [k], "HT")) for k in (1, 2)}
    return Meaning(states, meaning.moves | moves), log_likelihood / len(DATA)


def assert_tables(meaning):
    assert trained_tables() == [close(words) for _, _, words in meaning.states.values()]


@pytest.mark.parametrize("algorithm", [ONCE, VITERBI_ONCE])
def test_f2_f3_f6_all_sequences_count_rows_leave_room_for_end_and_decoding_follows(algorithm):
    scores = ROWS.having(emissions=MARKED).training(algorithm, *DATA).run()
    wanted, _ = next_coins(COINS_MEAN, viterbi=algorithm == VITERBI_ONCE)
    assert_tables(wanted)
    assert trained_moves() == close({k: p for k, p in wanted.moves.items() if k[0] and k != (2, 3)})
    assert scores == pytest.approx([wanted.best(text)[0] for text in ("HHHHHT", "TTHT")], rel=1e-5)


def test_f6_a_pair_is_decoded_with_the_trained_model_in_any_volume():
    case = PAIR.edited("<Transitions>", '<Transitions train="All">').training(ONCE, "ACGGT", "ATG")
    counts, _ = PAIR_MEAN.counts([("ACGGT", "ATG")])
    moves = dict(PAIR_MEAN.moves)
    for k in (1, 2, 3):
        moves |= shares(counts, [m for m in moves if m[0] == k and m[1] != 4], mass=1 - moves[k, 4])
    score, states = replace(PAIR_MEAN, moves=moves).best("ACGT", "AGT")
    assert case.edited('MaxVolume="1000"', 'MaxVolume="10"').run() == pytest.approx(
        [score], rel=1e-5
    )
    assert decoded_states() == [states]


def test_f2_words_of_probability_zero():
    emissions = "EP.0 1 train\nH 0.5 0.1\nT 0.5\n\nEP.1 1 train\nH 1\n"
    counts, _ = replace(COINS_MEAN, states={1: (1, 0, FAIR), 2: (1, 0, {"H": 1})}).counts(DATA)
    COINS.having(emissions=emissions).training(ONCE, *DATA).run()
    assert trained_tables() == [close(table(counts, [1], "HT", {"H": 0.1})), {"H": 1}]


def test_a_pseudo_probability_makes_a_word_possible():
    emissions = "EP.0 1 train\nH 1\nT 0 0.25\n\nEP.1 1\nT 1\n"
    case = (
        COINS.having(emissions=emissions, sequences=records("T"))
        .edited("0.6", "0")
        .edited('"0.1"', '"0.7"')
    )
    case = case.having(parameters="FTP.0 0.25\nFTP.1 0.01\n").training(ONCE, "H").run()
    assert output("e.txt") == "EP.0\t1\nH\t0.8\nT\t0.2\t0.25\n\nEP.1\tNot Defined\t1\nT\t1"
    assert decoded_states() == [[0, 1, 3]]


@pytest.mark.parametrize("algorithm", [ONCE, VITERBI_ONCE])
def test_f2_emissions_train_within_a_tube(algorithm):
    pair, lows, highs = ("ACGTA", "ACGTA"), [0, 0, 3, 3, 4, 4], [3, 3, 3, 5, 5, 5]
    case = PAIR.having(emissions=table_text(0, MATCH) + table_text(1, GAP, "train"))
    case = case.having(tube=">s1&s2\n2 3 2 3\n4 4 4 5\n", sequences=records("A", "A"))
    case.training(algorithm, *pair, files='TubeFile="tube.txt"').run()
    counts, _ = PAIR_MEAN.counts(
        [pair], algorithm == VITERBI_ONCE, weight=lambda _, i, j: lows[i] <= j <= highs[i]
    )
    assert trained_tables()[1] == close(table(counts, [2, 3], "ACGT"))


@pytest.mark.parametrize("algorithm", [ONCE, VITERBI_ONCE])
def test_f4_groups_count_every_transition_and_only_listed_parameters_get_pseudo_values(algorithm):
    case = COINS.having(parameters="FTP.0 leave 0.25 0.03\nFTP.1 0.2 0.01\n")
    case.training(algorithm, *DATA, free=GROUPS.format(1, "G.0/2")).run()
    c, _ = COINS_MEAN.counts(DATA, algorithm == VITERBI_ONCE)
    value = (c[1, 2] + c[2, 2]) / (c[1, 1] + c[1, 2] + c[2, 1] + c[2, 2]) / 2 + 0.01
    assert output("t.txt") == f"FTP.0\tleave\t0.25\nFTP.1\tNot Defined\t{value:g}\n"


def test_f5_only_flagged_rows_train_wherever_start_stands():
    start = '  <from idref="S.0"><to idref="All" exp="1/2"/></from>\n'
    case = COINS.edited(start, "").edited("</Transitions>", start + "</Transitions>")
    case = case.edited("<Transitions>", '<Transitions train="1">')
    case = case.edited('<from idref="S.1"', '<from train="1" idref="S.1"')
    case = case.edited('<from idref="S.0"', '<from train="1" idref="S.0"')
    case.edited('"0.3"', '"0.3" pseudoprob="0.5"').training(ONCE, *DATA).run()
    wanted = shares(COINS_MEAN.counts(DATA)[0], [(1, 1), (1, 2)], {(1, 2): 0.5}, 0.9)
    assert trained_moves() == close(wanted | {(1, 3): 0.1})


def test_f7_memory_changes_no_result():
    case = ROWS.having(emissions=MARKED).training('alg="0" Maxiter="3"', *DATA)
    results = []
    for volume, memory in (("1", "1M"), ("100000000", "1G")):
        scores = case.edited('MaxVolume="1000"', f'MaxVolume="{volume}"').run(memory=memory)
        results.append((scores, trained_moves(), output("e.txt")))
    assert results[0] == results[1]


def test_f8_the_threshold_is_on_the_mean_of_all_sequences():
    meaning, means = COINS_MEAN, []
    for _ in range(3):
        meaning, mean = next_coins(meaning)
        means.append(mean)
    threshold = (means[2] - means[1]) * 1.001
    assert threshold < means[1] - means[0]
    ROWS.having(emissions=MARKED).training(
        f'alg="0" Maxiter="50" threshold="{threshold}"', *DATA
    ).run()
    assert_tables(meaning)


def test_f8_viterbi_training_of_emissions_goes_on_while_they_change():
    first = {"H": 0.3, "T": 0.7}, {"H": 0.55, "T": 0.45}
    steps = [replace(COINS_MEAN, states={1: (1, 0, first[0]), 2: (1, 0, first[1])})]
    for _ in range(5):
        steps.append(next_coins(steps[-1], viterbi=True, rows=False)[0])
    assert steps[1] != steps[5]
    emissions = table_text(0, first[0], "train") + table_text(1, first[1], "train")
    COINS.having(emissions=emissions).training('alg="2" Maxiter="5" threshold="0.0"', *DATA).run()
    assert_tables(steps[5])


def test_f8_what_has_no_counts_keeps_its_values():
    case = ROWS.having(emissions=MARKED, parameters="FTP.0 0.25 0.1\nFTP.1 0.2\n")
    case.training('alg="2"', "T", free=GROUPS.format(0, "G.0")).run()
    assert trained_tables() == [{"T": 1}, BENT]
    assert trained_moves() == {(1, 1): 0.6, (1, 2): 0.3, (1, 3): 0.1, (2, 1): 0.2, (2, 2): 0.6}
    assert output("t.txt").startswith("FTP.0\tNot Defined\t0.25\n")


def test_f8_no_iterations_write_the_probabilities():
    ROWS.training('alg="0" Maxiter="0"', *DATA).run()
    assert trained_moves() == {(1, 1): 0.6, (1, 2): 0.3, (1, 3): 0.1, (2, 1): 0.2, (2, 2): 0.6}


def test_f8_sampling_needs_its_number_of_paths():
    with pytest.raises(
        ModelError, match=r"xml:39: error: <algorithm> has no attribute SamplePaths"
    ):
        ROWS.training('alg="1"', *DATA).run()


def test_sampled_counts_approach_the_expected_ones_and_a_seed_repeats_them():
    case = ROWS.having(emissions=MARKED).training('alg="1" Maxiter="1" SamplePaths="2000"', *DATA)
    assert case.run(seed=1) == case.run(seed=1) != case.run(seed=2)
    wanted, _ = next_coins(COINS_MEAN)
    assert trained_tables() == [pytest.approx(wanted.states[k][2], abs=0.02) for k in (1, 2)]


def test_f10_either_mark_trains_a_table():
    free = (
        "<train_free_parameters><FreeEmissionParameters><EP "
        'idref="EP.1"/></FreeEmissionParameters></train_free_parameters>'
    )
    case = COINS.having(emissions=table_text(0, FAIR, "train") + table_text(1, BENT))
    case.training(ONCE, *DATA, free=free).run()
    assert_tables(next_coins(COINS_MEAN)[0])


def test_f10_f15_tied_states_pool_their_counts_and_derived_ones_add_none():
    data = "ABCCB", "CAAB"
    emissions = table_text(0, TRIPLE, "train") + table_text(1, SINGLE, "train")
    WORDS.having(emissions=emissions).training(ONCE, *data).run()
    assert trained_tables() == [
        close(TRIPLE),
        close(table(WORDS_MEAN.counts(data)[0], [1, 5], "ABC")),
    ]


def test_a_group_of_emissions_chooses_the_states_to_count():
    free = """<train_free_parameters>
    <FreeEmissionParameters><EP idref="EP.1" exp="GEP.0"/></FreeEmissionParameters>
    <GroupEmissions id="GEP"><GEP id="GEP.0"><from idref="S.3"/></GEP></GroupEmissions>
    </train_free_parameters>"""
    PAIR.training(ONCE, "ACG", "TACG", free=free).run()
    assert trained_tables()[1] == close(table(PAIR_MEAN.counts([("ACG", "TACG")])[0], [3], "ACGT"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1"])
def test_f13_the_trained_xml_differs_only_in_the_trained_numbers(encoding):
    case = ROWS.edited('exp="0.3"', "pseudoprob='0'\n exp = '0.3' ").training(ONCE, *DATA)
    case = case.edited("<States>", '<!-- \u00e9 <to exp="0.6"/> --><States>').edited("\n", "\r\n")
    text = case.edited('"1.0"', f'"1.0" encoding="{encoding.removesuffix("-sig")}"').files[
        "model.xml"
    ]
    Case(case.files | {"model.xml": text.encode(encoding)}).run()
    moves = next_coins(COINS_MEAN)[0].moves
    for old, move in {
        '1" exp="0.6': (1, 1),
        "'0.3": (1, 2),
        '"FTP.0*(1-FTP.1)': (2, 1),
        '"(1-FTP.0)*(1-FTP.1)': (2, 2),
    }.items():
        text = text.replace(old, re.sub("[^'\"]*$", f"{moves[move]:g}", old, count=1))
    assert Path("out/trained.xml").read_bytes() == text.encode(encoding)


def test_f13_the_outputs_can_be_read_back():
    case = ROWS.having(
        parameters="FTP.0 0.25 0.1\nFTP.1 0.2\n",
        emissions=table_text(0, FAIR) + table_text(1, BENT, "train"),
    )
    scores = case.training(ONCE, *DATA).run()
    again = case.having(
        emissions=output("e.txt"), parameters=output("t.txt"), training=records("H")
    )
    again = Case(again.files | {"model.xml": output("trained.xml")})
    assert "Not Defined" in output("e.txt") and output("t.txt").count("Not Defined") == 2
    assert again.edited('Maxiter="1"', 'Maxiter="0"').run() == pytest.approx(scores, rel=1e-5)


def test_f16_all_may_share_a_row_with_end_and_be_trained():
    row = '<to idref="S.1" exp="0.6"/>\n    <to idref="S.2" exp="0.3"/>'
    ROWS.edited(row, '<to idref="All" exp="0.45"></to>').training(ONCE, *DATA).run()
    moves = next_coins(replace(COINS_MEAN, moves=COINS_MEAN.moves | {(1, 1): 0.45, (1, 2): 0.45}))[
        0
    ].moves
    assert (
        f'    <to idref="S.1" exp="{moves[1, 1]:g}"/>\n'
        f'    <to idref="S.2" exp="{moves[1, 2]:g}"></to>\n    <to idref="S.3" exp="0.1"/>'
    ) in output("trained.xml")


def test_f19_failed_training_is_an_error_and_writes_nothing():
    with pytest.raises(ModelError, match=r"xml:26: error: after iteration 1, .* S.2 to S.2 is -"):
        COINS.training(ONCE, *DATA, free=GROUPS.format(0, "G.0+0.6")).run()
    heads = table_text(0, {"H": 1}) + table_text(1, {"H": 1})
    with pytest.raises(ImpossibleRecordError, match=r"cannot emit 'T' here$"):
        COINS.having(emissions=heads).training(ONCE, *DATA).run()
    assert not list(Path("out").iterdir())
