"""A saved model is the author's file with new numbers."""

import pickle
import re

import numpy as np
import pytest

import hmmc
from hmmc.catalogue import bundled_models
from support.building import flat
from support.texts import CASINO, chain, edited, m_step, read, saved

COMMENTED = "<!-- Before. -->\n" + edited(
    CASINO, "1/6 1/6 1/6 ", "1/6 1/6 1/6 <!-- é -->\n    ", "</hmm>", "</hmm>\n<!-- After. -->"
)


def shaken(model):
    """After an update from random counts."""
    if model.columns:
        rows = np.random.default_rng(1).integers([0, 20], [20, 40], (100, 2))
        return model.train(rows, iterations=0, random_start=True, seed=1).model
    random = np.random.default_rng(1)
    moves = {move: random.exponential() * (p > 0) for move, p in model.transitions.items()}
    words = {n: random.exponential(size=e.shape) * (e > 0) for n, e in model.emissions.items()}
    return m_step(model, moves, words)


def test_an_untrained_model_is_saved_as_it_was_written(folder):
    read(COMMENTED).save("copy.xml")
    assert (folder / "copy.xml").read_text(encoding="utf-8") == COMMENTED


def test_training_changes_nothing_but_the_free_numbers():
    trained = read(COMMENTED).train("1266646626666" * 9, iterations=2).model
    before, after = (re.split(r"(\d[\d./e-]*)", text) for text in (COMMENTED, saved(trained)))
    assert after[::2] == before[::2]
    assert sum(old != new for old, new in zip(before, after, strict=True)) == 2 + 6 + 6


@pytest.mark.parametrize("name", bundled_models())
def test_values_and_ties_come_back_exactly(name):
    trained = shaken(hmmc.compile(name))
    again = read(saved(trained))
    assert flat(again).tolist() == flat(trained).tolist() != flat(hmmc.compile(name)).tolist()
    assert saved(again) == saved(trained)
    assert flat(shaken(again)).tolist() == flat(shaken(trained)).tolist()


@pytest.mark.filterwarnings("ignore:.*are rescaled")
@pytest.mark.parametrize(
    "row",
    [
        {"a": 0.6667, "end": 0.3334},
        {"a": "p", "b": "1-p", "end": 0.0002},
        {"a": "p*0.3333", "b": "p*0.6666", "end": "1-p"},
    ],
    ids=["numbers", "constant excess", "excess that depends on p"],
)
def test_a_rescaled_row_sums_to_one_after_training_and_comes_back_exactly(row):
    others = {"b": {"end": 1}} if "b" in row else {}
    trained = shaken(read(chain('<parameter name="p" value="0.3"/>', a=row, **others)))
    assert sum(trained.transitions["a", target] for target in row) == pytest.approx(1, abs=1e-13)
    assert flat(read(saved(trained))).tolist() == flat(trained).tolist()


def test_a_rescaled_table_is_saved_with_the_values_in_use():
    with pytest.warns(hmmc.HmmcWarning):
        model = read(edited(CASINO, "1/6 1/6 1/6 1/6 1/6 1/6", "0 0.333 0.333 0.333 0 0"))
    assert "0.333 " not in saved(model)
    assert flat(read(saved(model))).tolist() == flat(model).tolist()


def test_a_legacy_encoding_is_saved_as_utf8(folder):
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>' + CASINO.replace('"L"', '"é &amp; à"')
    read(text.encode("latin-1")).save("copy.xml")
    assert hmmc.compile("copy.xml").states == ["F", "é & à"]


def test_models_and_results_pickle(casino):
    result = casino.train("1266646626666" * 9, iterations=2)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.history, copy.seed) == (result.history, result.seed)
    assert copy.model.score("1266").tolist() == result.model.score("1266").tolist()
    assert saved(copy.model) == saved(result.model)
    with pytest.raises(ValueError, match="read-only"):
        copy.model.emissions["fair"][0] = 1


def test_an_error_pickles_with_its_faults():
    with pytest.raises(hmmc.ModelError) as caught:
        read("<hmm/>")
    assert pickle.loads(pickle.dumps(caught.value)).faults == caught.value.faults


NAMED = """<hmm><alphabet symbols="a &lt; c"/>
<distribution name="next" over="one two">two=1</distribution>
<emission name="e" order="1">aa=1 &lt;a=1 <!-- last --> ca=1 <!-- after --></emission>
<start><to state="one" p="next[one]"/><to state="two" p="next[two]"/></start>
<state name="one" emit="e"><duration>2=0.5 3=0.5</duration><to state="two" p="1"/></state>
<state name="two" emit="e"><to state="one" p="1"/></state></hmm>"""


def test_words_that_a_table_does_not_name_are_saved_once_they_have_a_value():
    table = [[0.2, 0.8, 0], [1, 0, 0], [0.5, 0.5 - 1e-9, 1e-9]]
    parameters = {"next": [0.25, 0.75], "one.duration": [0.2, 0.4, 0.4]}

    again = read(saved(read(NAMED).replace(parameters=parameters, emissions={"e": table})))

    assert again.emissions["e"] == pytest.approx(np.array(table), rel=1e-14, abs=0)
    for name, values in parameters.items():
        assert list(again.parameters[name]) == pytest.approx(values, rel=1e-14)
