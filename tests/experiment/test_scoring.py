"""Scores of trained models, against `hmmc evaluate` and values worked by hand."""

import numpy as np
import pytest

import hmmc
from hmmc.experiment import scoring
from hmmc.experiment.scoring import HeldOut, Judge
from hmmc_runtime.engine.generate import generate_routes
from hmmc_runtime.settings import Settings
from hmmc_runtime.toolkit.parts import parts_of
from support.building import bundled_text, compile_text
from support.pictures import call

FAIR, LOADED = "1/6 1/6 1/6 1/6 1/6 1/6", "1=0.1 2=0.1 3=0.1 4=0.1 5=0.1 6=0.5"


def casino_with(fair=FAIR, loaded=LOADED, cheat=0.05, repent=0.1, name="casino"):
    text = bundled_text(name).replace(FAIR, "{0}").replace(LOADED, "{1}")
    text = text.replace('value="0.05"', 'value="{2}"').replace('value="0.1"', 'value="{3}"')
    return compile_text(text.format(fair, loaded, cheat, repent))


def scored(trained, label=(0, 1), length=500):
    """On ten records of the true casino."""
    casino = casino_with(name=trained.name)
    compiled, _, truth = parts_of(casino)
    start = casino.train("1", iterations=0, random_start=True, seed=1).model
    judge = Judge(compiled, truth, parts_of(start)[2] != truth, label)
    routes = list(generate_routes(compiled, truth, 10, length, 1, Settings.checked()))
    return judge.score(parts_of(trained)[2], HeldOut(routes, Settings.checked()))


def test_rates_are_those_of_the_evaluate_command(casino, folder):
    size = "--count", 10, "--length", 500, "--seed", 1
    call("generate", "casino", *size, "--truth", "truth.bed", "-o", "rolls.fa")
    call("decode", "casino", "rolls.fa", "-o", "found.bed")
    lines = call("evaluate", "truth.bed", "found.bed").splitlines()[1:]
    fair, loaded = (np.array(line.split("\t")[1:3], float) for line in lines)
    for label, rates in [((0, 1), loaded), (None, (fair + loaded) / 2)]:
        assert scored(casino, label=label) == pytest.approx((*rates, rates.prod(), 0, 0), abs=2e-6)


def test_errors_are_means_over_the_probabilities_that_train():
    score = scored(casino_with(loaded="0.1 0.1 0.1 0.1 0.16 0.44", cheat=0.07))
    assert score.emission_error == pytest.approx(2 * 0.06 / 12)
    assert score.transition_error == pytest.approx(2 * 0.02 * (1 - 0.0002) / 4)


def test_a_model_with_its_states_exchanged_scores_the_same(casino):
    assert scored(casino_with(LOADED, FAIR, cheat=0.1, repent=0.05)) == pytest.approx(
        scored(casino)
    )


def test_exchanged_dice_are_matched_though_no_renaming_of_states_undoes_them():
    exchanged = casino_with(LOADED, FAIR, cheat=0.15, repent=0.03, name="extended_casino")
    records = casino_with(name="extended_casino").generate(10, length=500, seed=1)
    true = np.concatenate([record.path.states >= 3 for record in records])
    found = np.concatenate([exchanged.decode(rolls)[0].states < 3 for rolls, _ in records])
    rates = true[found].sum() / true.sum(), true[found].mean()
    transition_error = (0.1 + 0.07) / 2 * (1 - 0.0002)
    assert scored(exchanged) == pytest.approx((*rates, np.prod(rates), transition_error, 0))


@pytest.mark.parametrize("name", ["cpg_island", "motif_profile", "bacterial_genes"])
def test_labels_with_shared_or_several_emissions_keep_their_places(name):
    compiled, _, truth = parts_of(hmmc.compile(name))
    assert not Judge(compiled, truth, truth > 0, None).exchangeable_labels


def test_big_models_count_letters_another_way_with_the_same_result(casino, monkeypatch):
    expected = scored(casino)
    monkeypatch.setattr(scoring, "_MOST_BINS", 0)
    assert scored(casino) == expected


def test_records_that_cannot_be_emitted_count_as_missed(casino):
    trained = casino_with("0 0.2 0.2 0.2 0.2 0.2", "0 0.1 0.1 0.1 0.1 0.6")
    assert scored(trained)[:3] == (0, 0, 0)

    records = casino.generate(10, length=6, seed=1)
    possible = [record for record in records if "1" not in record.sequence]
    found = sum(trained.decode(rolls)[0].states @ path.states for rolls, path in possible)
    assert found and len(possible) < 10
    loaded = sum(record.path.states.sum() for record in records)
    assert scored(trained, length=6).sensitivity == found / loaded
