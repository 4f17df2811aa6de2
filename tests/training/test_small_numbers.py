"""Numbers at the edge of a double give the right result or a message, never a silent 0."""

import math

import numpy as np
import pytest

import hmmc
from hmmc_runtime.emissions.weights import WeightMap
from support.building import METHODS, compile_text, run
from support.dice import ROLLS, casino_with

pytestmark = pytest.mark.filterwarnings("error::hmmc.HmmcWarning")

ONE_STATE = """<hmm><alphabet preset="dna"/>{}<start><to state="s" p="1"/></start>
<state name="s" emit="e"><to state="s" p="1"/></state></hmm>"""
TWO_SETS = """<hmm><alphabet symbols="a"/><emission name="e">1</emission>
<start><to state="s" p="1"/></start><state name="s" emit="e" label="x">
<label set="other">y</label><to state="s" p="1"/></state></hmm>"""


@pytest.mark.parametrize("prior", [1e-200, 1e-307])
def test_tiny_priors_only_shift_the_logarithms(casino, prior):
    rolls = ROLLS[0]
    priors = [(0, 0, len(rolls), label, prior) for label in ("fair", "loaded")]
    shift = len(rolls) * math.log(prior)

    assert casino.score(rolls, priors=priors) == pytest.approx(casino.score(rolls) + shift)
    assert casino.posterior(rolls, priors=priors)[0] == pytest.approx(casino.posterior(rolls)[0])
    for call in (casino.decode, lambda *data, **more: casino.sample(*data, seed=1, **more)[0]):
        [path], [plain] = call(rolls, priors=priors), call(rolls)
        assert path.segments() == plain.segments()
        assert path.log_probability == pytest.approx(plain.log_probability + shift)


def test_a_subnormal_prior_counts_in_full(casino, folder):
    """In a process of its own, since old versions of pyhmmer switch such numbers off."""
    (folder / "a.txt").write_text("12")
    (folder / "p.bed").write_text("seq1 0 2 fair 1e-320\nseq1 0 2 loaded 1e-320\n")

    score = float(run("score", "casino", "a.txt", "--priors", "p.bed").stdout.split()[-1])

    assert score == pytest.approx(casino.score("12")[0] - 640 * math.log(10))


def test_tiny_priors_on_both_letters_of_a_pair():
    model, pair = hmmc.compile("pairwise_dna"), ("ACGT", "AGT")
    labels = {s.label for i in (0, 1) for s in model.decode(pair)[0].segments(sequence=i)}
    priors = [[(i, 0, 4, label, p) for i in (0, 1) for label in labels] for p in (1, 1e-200)]

    plain, tiny = (model.score(pair, priors=each) for each in priors)

    assert tiny == pytest.approx(plain + 7 * math.log(1e-200))


def test_a_prior_that_no_double_holds_is_an_error(casino, folder):
    (folder / "p.bed").write_text("seq1\t0\t2\tfair\t1e-400\n")

    with pytest.raises(hmmc.InputError, match=r"p\.bed:1: the probability 1e-400 is too small"):
        casino.score("12", priors="p.bed")
    with pytest.raises(hmmc.InputError, match=r"position 2: .* multiply to less than 1e-308"):
        compile_text(TWO_SETS).score("aa", priors=[(0, 0, 2, "x", 1e-200), (0, 1, 2, "y", 1e-200)])


@pytest.mark.parametrize(
    "formula",
    [
        "cheat*cheat",
        "cheat*cheat/(1+cheat)",
        "1e-200*1e-200",
        "exp(-800)",
        "10^(-400)",
        "1/(1+exp(800+cheat))",
    ],
)
def test_a_formula_that_underflows_is_named(formula):
    with pytest.warns(hmmc.HmmcWarning, match="underflow"):
        casino_with(
            *('value="0.05"', 'value="1e-200" train="false"'),
            *("*(1-cheat)", "*(1-cheat*0)", '*cheat"', f'*({formula})"'),
        ).score("12")


def test_an_emission_that_underflows_is_named():
    with pytest.warns(hmmc.HmmcWarning, match="1e-400 underflows"):
        compile_text(ONE_STATE.format('<emission name="e">A=1 C=1e-400</emission>'))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [np.nan, np.inf])
def test_a_count_that_is_not_finite_is_an_error_and_no_update(casino, method, count, monkeypatch):
    monkeypatch.setattr(WeightMap, "entry_counts", lambda _, entries, counts: entries * count)

    with pytest.raises(hmmc.HmmcError, match="counts of model 'casino' are not finite"):
        casino.train(ROLLS, method=method, callback=lambda *_: pytest.fail("an update"))


@pytest.mark.parametrize(
    ("emissions", "record"),
    [
        ('<emission name="e">uniform</emission>', "ANNNN" * 7 + "CNNNNGNNNNTNNNN"),
        (
            '<emission name="base">uniform</emission><emission name="e" x="2">'
            '<factor from="base" take="0" at="0"/><factor from="base" take="0" at="1"/></emission>',
            "ANNN" * 7 + "CNNNGNNNTNNN",
        ),
    ],
)
def test_viterbi_training_goes_on_while_shared_counts_move_the_values(emissions, record):
    result = compile_text(ONE_STATE.format(emissions)).train(record, method="viterbi")

    assert result.stop_reason == "paths unchanged"
    assert next(iter(result.model.emissions.values())) == pytest.approx([0.7, 0.1, 0.1, 0.1], 1e-4)
