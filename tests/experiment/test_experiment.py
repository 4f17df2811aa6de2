"""The protocol, and the files that `hmmc experiment` writes."""

import base64
import csv
import shlex

import lxml.html
import numpy as np
import pytest

import hmmc
from hmmc.experiment import protocol
from hmmc.experiment.design import Design
from hmmc.experiment.protocol import run_experiment
from hmmc_runtime import Model
from support.building import bundled_text, compile_text
from support.pictures import ODD_NAMES, call, casino_named, svg_texts

SMALL = "--records", 6, "--length", 200, "--iterations", 3


def table_in(folder):
    with (folder / "results.tsv").open() as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def test_baum_welchs_results_are_those_of_the_protocol_redone_with_hmmlearn(monkeypatch):
    moves, tables = np.array([[0.9, 0.1], [0.2, 0.8]]), np.array([[8, 1, 1], [1, 2, 7]]) / 10
    model, starts, train = hmmc.from_arrays([0.5, 0.5], moves, tables), [], Model.train

    def spy(model, data, **options):
        result = train(model, data, **options)
        starts.extend([result.model] if options.get("random_start") else [])
        return result

    monkeypatch.setattr(Model, "train", spy)
    outcome = run_experiment(model, Design(12, 200, seed=1, iterations=8, folds=6, label="1"))
    records = model.generate(12, length=200, seed=1)
    letters = np.array([list(map(int, record.sequence)) for record in records])
    paths, swaps = np.array([record.path.states for record in records]), set()
    for fold, start in enumerate(starts):
        tested = np.arange(12) % 6 == fold
        peer = start.to_hmmlearn().set_params(n_iter=8, tol=0)
        peer.fit(letters[~tested].reshape(-1, 1), [200] * 10)
        true = paths[tested].ravel()
        # Among paths that tie, hmmlearn's choice is left to rounding.
        best = hmmc.from_hmmlearn(peer).decode(letters[tested])
        height, _ = peer.decode(letters[tested].reshape(-1, 1), [200] * 2)
        assert sum(path.log_probability for path in best) == pytest.approx(height, rel=1e-12)
        found = np.concatenate([path.states for path in best]).astype(int)
        swaps.add(swapped := (found == true).mean() < 0.5)
        order, found = ([1, 0], 1 - found) if swapped else ([0, 1], found)
        move_errors = peer.transmat_[np.ix_(order, order)] - moves
        expected = {
            "performance": (found @ true) ** 2 / true.sum() / max(found.sum(), 1),
            "transition_error": abs(np.vstack([move_errors, peer.startprob_ - 0.5])).mean(),
            "emission_error": abs(peer.emissionprob_[order] - tables).mean(),
        }
        ours = {name: outcome.measures[name][0, fold, -1] for name in expected}
        assert ours == pytest.approx(expected, rel=1e-8)
    assert swaps == {False, True}


def test_trainers_share_a_start_and_never_see_the_held_out_records(casino, monkeypatch):
    seen, held_out = [], []
    train, hold_out = Model.train, protocol.HeldOut

    def spy_on_training(model, data, **options):
        if options["iterations"] == 2:
            seen.append((model.parameters["cheat"], set(data.names)))
        return train(model, data, **options)

    def spy_on_scoring(routes, settings):
        held_out.append({route.name() for route in routes})
        return hold_out(routes, settings)

    monkeypatch.setattr(Model, "train", spy_on_training)
    monkeypatch.setattr(protocol, "HeldOut", spy_on_scoring)
    run_experiment(casino, Design(7, 50, seed=1, iterations=2))
    everything = {f"seq{number}" for number in range(1, 8)}
    assert sorted(name for names in held_out for name in names) == sorted(everything)
    starts = [cheat for cheat, _ in seen[::6]]
    assert len({0.05, *starts}) == 4
    folds = zip(starts, held_out, strict=True)
    assert seen == [(cheat, everything - names) for cheat, names in folds for _ in range(6)]


def test_the_table_has_every_iteration_and_the_report_its_command(folder):
    call("experiment", "casino", *SMALL, "-o", "new/first")
    rows = table_in(folder / "new/first")
    assert len(rows) == 6 * 3 * 4
    assert {(row["method"], row["paths"]) for row in rows} == {
        *[("baum-welch", "NA"), ("viterbi", "NA")],
        *[("stochastic-em", paths) for paths in "135"],
        ("quasi-newton", "NA"),
    }
    page = lxml.html.parse(folder / "new/first/report.html")
    finals = [float(row["performance"]) for row in rows[3:12:4]]
    shown = [float(n) for n in page.find(".//tbody/tr/td").text_content().split("±")]
    assert shown == pytest.approx([np.mean(finals), np.std(finals, ddof=1)], abs=6e-4)

    call(*shlex.split(page.findtext(".//pre"))[1:], "-o", "again")
    untimed = [row | {"cpu_seconds": ""} for row in rows + table_in(folder / "again")]
    assert untimed[: len(rows)] == untimed[len(rows) :]


@pytest.mark.parametrize("name", ODD_NAMES)
@pytest.mark.slow
def test_the_report_is_self_contained_and_names_stay_text(name, folder):
    (folder / name).write_text(casino_named(name))
    call("experiment", name, *SMALL, "--label", name, "--seed", 1, "-o", ".")
    page = lxml.html.parse(folder / "report.html").getroot()
    assert page.findtext(".//h1") == f"Trainers compared on {name}"
    assert [quote.text for quote in page.iter("q")] == [name, "F", name, "fair", name]
    assert shlex.split(page.findtext(".//pre"))[2] == name
    assert not page.xpath("//b | //script")
    links = [link for _, _, link, _ in page.iterlinks()]
    assert all(link.startswith("data:image/svg+xml;base64,") for link in links)
    texts = svg_texts(base64.b64decode(links[0].partition(",")[2]))
    assert f"Held-out performance: {name}" in texts


WORDS_AND_SILENCE = """
<hmm><alphabet symbols="a b"/>
  <emission name="one" x="2">0.85 0.05 0.05 0.05</emission>
  <emission name="two" x="2">0.05 0.05 0.05 0.85</emission>
  <start><to state="hub" p="1"/></start>
  <state name="hub"><to state="A" p="0.45"/><to state="B" p="0.45"/>
    <to state="end" p="0.1"/></state>
  <state name="A" emit="one"><to state="A" p="0.9"/><to state="hub" p="0.1"/></state>
  <state name="B" emit="two"><to state="B" p="0.9"/><to state="hub" p="0.1"/></state>
</hmm>"""


def test_silent_states_words_and_records_of_their_own_length():
    model = compile_text(WORDS_AND_SILENCE)
    outcome = run_experiment(model, Design(60, 0, seed=1, iterations=30))
    assert outcome.symmetric_states == ["A", "B"]
    assert outcome.measures["performance"][0, :, -1].min() > 0.85
    assert outcome.measures["emission_error"][0, :, -1].max() < 0.02
    with pytest.raises(hmmc.InputError, match="length 5; with --length 0"):
        run_experiment(model, Design(3, 5, seed=1))


PAIR = """
<hmm sequences="2"><alphabet symbols="a b"/>
  <emission name="both" x="1" y="1">0.48 0.02 0.02 0.48</emission>
  <emission name="x" x="1" y="0">uniform</emission>
  <emission name="y" x="0" y="1">uniform</emission>
  <start><to state="M" p="1"/></start>
  <state name="M" emit="both">
    <to state="M" p="0.9"/><to state="X" p="0.05"/><to state="Y" p="0.05"/></state>
  <state name="X" emit="x"><to state="M" p="0.5"/><to state="X" p="0.5"/></state>
  <state name="Y" emit="y"><to state="M" p="0.5"/><to state="Y" p="0.5"/></state>
</hmm>"""


def test_pairs_are_scored_on_the_letters_of_both_sequences():
    model = compile_text(PAIR)
    outcome = run_experiment(model, Design(8, 30, seed=1, iterations=2, folds=2, label="M"))
    true, found = [], []
    for pair, path in model.generate(8, length=30, seed=1)[::2]:
        for matched, route in [(true, path), (found, model.decode([pair])[0])]:
            for sequence in (0, 1):
                for start, end, label in route.segments(sequence=sequence):
                    matched.extend([label == "M"] * (end - start))
    both = np.logical_and(true, found).sum()
    assert outcome.true_performance[0] == pytest.approx(both**2 / sum(true) / sum(found))
    assert not outcome.symmetric_states  # X and Y read different sequences


def test_a_model_with_nothing_to_train_is_refused():
    text = bundled_text("casino").replace('pseudocount="1"', 'train="false"')
    with pytest.raises(hmmc.InputError, match="free to train"):
        run_experiment(compile_text(text), Design(3, 10, seed=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--folds", 7), "7 folds need at least 7 records"),
        (("--label", "laoded"), "did you mean 'loaded'"),
        (("-o", "taken"), "taken: cannot make the folder"),
    ],
)
def test_bad_options_are_refused(options, message, folder):
    (folder / "taken").touch()
    with pytest.raises(hmmc.InputError, match=message):
        call("experiment", "casino", *SMALL, *options)
