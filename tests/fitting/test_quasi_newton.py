"""The quasi-Newton method reaches Baum-Welch's summit, in fewer passes."""

import numpy as np
import pytest
from scipy import optimize, special

import hmmc
from support.building import compile_text, flat
from support.densities import every_family
from support.dice import scores
from support.texts import edited
from support.tied import TIED, drawn_codes, family_rows, tied_score
from support.toys import PAIR_SHAPES, SINGLE_SHAPES

pytestmark = pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")

CLIMB = {"method": "quasi-newton", "iterations": 400, "tolerance": 1e-8}


def test_it_finds_the_summit_of_the_likelihood_with_its_pseudocounts(tied):
    records = drawn_codes(tied, 30, 60)

    def loss(z):
        u, first, length = special.expit(z[0]), special.softmax([0, z[1]]), 1 + np.exp(z[2])
        x, y = special.softmax([0, *z[3:5]]), special.softmax([0, *z[5:]])
        prior = (
            2 * np.log(u * (1 - u)) + np.log(first).sum() + np.log(x).sum() / 2 + np.log(1.2 * u)
        )
        return -prior - tied_score(records, u, 0.2, length, first, x, y)

    z = optimize.minimize(loss, [-2, 0, 2, -1, -2, 1, 2], jac="3-point").x
    result = tied.train(records, fix="v", **CLIMB)

    found = result.model
    assert result.stop_reason == "converged" and len(result.history) < 60
    assert [found.parameters[n] for n in ("u", "v", "length")] == pytest.approx(
        [special.expit(z[0]), 0.2, 1 + np.exp(z[2])], rel=1e-4
    )
    np.testing.assert_allclose(found.emissions["y"], special.softmax([0, *z[5:]]), rtol=1e-4)


def assert_is_a_summit(result, data, **options):
    """Baum-Welch then has nothing left to gain."""
    further = result.model.train(data, iterations=20, tolerance=0, **options)
    assert result.stop_reason == "converged"
    assert further.log_likelihood == pytest.approx(result.log_likelihood, abs=1e-3)
    assert np.diff([*scores(result), result.log_likelihood]).min() > -1e-8


@pytest.mark.parametrize("shape", [SINGLE_SHAPES[0], SINGLE_SHAPES[6], PAIR_SHAPES[1]], ids=str)
def test_shared_and_derived_emissions_silent_states_and_pairs(shape):
    truth, start = (compile_text(shape.toy(seed).xml()) for seed in (1, 2))
    data = start.encode([each.sequence for each in truth.generate(150, seed=1)])
    assert_is_a_summit(start.train(data, **CLIMB | {"iterations": 3000, "tolerance": 1e-6}), data)


def test_families_labels_and_fixed_values(families):
    rows, start = family_rows(families, 1500), compile_text(every_family(0.4).xml())
    options = {"labels": [(0, 0, 3, "s0")], "fix": "s2"}

    result = start.train(rows, **CLIMB | {"tolerance": 1e-5}, **options)

    assert_is_a_summit(result, rows, **options)
    assert result.model.emissions["s2"]["x"] == start.emissions["s2"]["x"]


def test_formulas_of_families():
    random, model = np.random.default_rng(1), hmmc.compile("copy_number")
    control = random.poisson(80, 2000)
    reads = random.negative_binomial(20, 20 / (20 + control * np.repeat([0.8, 0.4, 0.8, 1.2], 500)))
    rows = np.column_stack([reads, control])

    result = model.train(rows, pseudocount=0, **CLIMB | {"tolerance": 1e-5})

    assert_is_a_summit(result, rows, pseudocount=0)
    assert result.model.parameters["depth"] == pytest.approx(0.4, rel=0.02)


@pytest.mark.parametrize("start", [{}, {"x": [0.1, 0.4, 0.5], "y": [0.2, 0.3, 0.5]}])
def test_an_optimum_at_zero_or_at_a_bound_does_not_stall_it(start):
    truth = compile_text(TIED).replace(emissions={"x": [0.8, 0.2, 0], "y": [0, 0.3, 0.7]})
    model = compile_text(edited(TIED, 'value="8" min="1" max="1e6"', 'value="3" min="1" max="4"'))
    records = drawn_codes(truth, 30, 200)

    result = model.replace(emissions=start).train(records, pseudocount=0, **CLIMB)

    assert_is_a_summit(result, records, pseudocount=0)
    assert len(result.history) < 120 and result.model.parameters["length"] == 4


def test_it_needs_a_fraction_of_baum_welchs_passes(casino, rolls):
    best = casino.train(rolls, **CLIMB).log_likelihood

    def passes(method, seed):
        run = casino.train(rolls, method=method, iterations=200, random_start=True, seed=seed)
        return sum(score < best - 1 for score in scores(run))

    fast, slow = ([passes(m, seed) for seed in range(7)] for m in ("quasi-newton", "baum-welch"))
    assert np.median(fast) < np.median(slow) / 3


def test_no_limit_returns_a_worse_model_and_one_pass_is_baum_welchs(casino, rolls):
    options = {"pseudocount": 0, "random_start": True, "seed": 3}
    runs = [casino.train(rolls, method="quasi-newton", iterations=n, **options) for n in range(25)]

    assert [len(run.history) for run in runs] == list(range(25))
    assert all(
        run.log_likelihood >= scores(run)[-1] >= runs[0].log_likelihood - 1e-8 for run in runs[1:]
    )
    assert (
        flat(runs[1].model).tolist()
        == flat(casino.train(rolls, iterations=1, **options).model).tolist()
    )


def test_it_may_run_on_at_the_summit_or_with_nothing_free(casino, rolls):
    best = casino.train(rolls, **CLIMB)
    endless = casino.train(rolls, method="quasi-newton", iterations=150, tolerance=0)
    np.testing.assert_allclose(flat(endless.model), flat(best.model), rtol=1e-4)
    assert len(endless.history) == 150
    assert flat(casino.train(rolls, fix="*", **CLIMB).model).tolist() == flat(casino).tolist()
