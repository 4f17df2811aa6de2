"""Standard errors against worked values, an independent Hessian, and the spread of many fits."""

import numpy as np
import pytest

import hmmc
from support.building import compile_text, flat
from support.densities import every_family
from support.texts import edited
from support.tied import TIED, drawn_codes, family_rows, tied_score

FIT = {"method": "quasi-newton", "pseudocount": 0, "tolerance": 1e-7, "iterations": 300}


def test_they_are_those_of_the_observed_information(tied):
    records = drawn_codes(tied, 60, 80)
    model = tied.train(records, fix="v", **FIT).model
    own = model.parameters
    point = np.array(
        [
            own["u"],
            own["length"],
            own["first[x]"],
            *model.emissions["x"][:2],
            *model.emissions["y"][:2],
        ]
    )

    def score(z):
        x, y = [*z[3:5], 1 - z[3:5].sum()], [*z[5:], 1 - z[5:].sum()]
        return tied_score(records, z[0], 0.2, z[1], [z[2], 1 - z[2]], x, y)

    steps = 1e-4 * np.diag(point)
    bends = [
        [(score(point + a + 1j * b) - score(point - a + 1j * b)).imag for a in steps] for b in steps
    ]
    covariance = np.linalg.inv(-np.array(bends) / (2e-8 * np.outer(point, point)))

    errors = model.standard_errors(records, fix="v")

    found = [
        *(errors.parameters[n] for n in ("u", "length", "first[y]")),
        *errors.emissions["x"][:2],
        *errors.emissions["y"][:2],
    ]
    np.testing.assert_allclose(found, np.sqrt(covariance.diagonal()), rtol=1e-4)
    assert errors.emissions["y"][2] == pytest.approx(np.sqrt(covariance[5:, 5:].sum()), rel=1e-4)
    assert errors.transitions["x", "y"] == pytest.approx(1.2 * errors.parameters["u"])
    assert errors.parameters["v"] == 0


@pytest.mark.slow
def test_they_match_the_spread_of_fits_over_many_data_sets(tied):
    fits, errors = [], []
    for seed in range(100):
        data = tied.encode([each.sequence for each in tied.generate(10, length=500, seed=seed)])
        model = tied.train(data, fix=["v", "first"], **FIT | {"tolerance": 1e-3}).model
        fits.append(flat(model)[2:])
        if seed < 15:
            errors.append(flat(model.standard_errors(data, fix=["v", "first"]))[2:])

    np.testing.assert_allclose(np.mean(errors, axis=0), np.std(fits, axis=0, ddof=1), rtol=0.2)


@pytest.mark.filterwarnings("ignore:training")
def test_with_known_states_they_are_the_textbooks(families):
    chain = every_family()
    chain.moves[1] = [1e-9, 1 - 2e-9, 1e-9]
    rows = (
        compile_text(chain.xml())
        .replace(transitions={("start", "s0"): 0, ("start", "s1"): 1, ("start", "s2"): 0})
        .generate(length=400, seed=1)[0]
        .sequence
    )
    options = {"labels": [(0, 0, 400, "s1")], "fix": "start"}
    model = families.train(rows, **options | FIT).model

    errors = model.standard_errors(rows, **options).emissions

    own, found = model.emissions["s1"], errors["s1"]
    p, sd, covariance = own["call"]["p"], own["x"]["sd"], own["u"]["covariance"]
    np.testing.assert_allclose(found["call"]["p"], np.sqrt(p * (1 - p) / 400), rtol=1e-4)
    np.testing.assert_allclose(
        [found["x"]["mean"], found["x"]["sd"], found["trials"]["rate"], found["v"]["sd"]],
        np.array([sd, sd / 2**0.5, own["trials"]["rate"] ** 0.5, own["v"]["sd"] / 2**0.5]) / 20,
        rtol=1e-4,
    )
    variances = covariance**2 + np.outer(covariance.diagonal(), covariance.diagonal())
    np.testing.assert_allclose(found["u"]["covariance"], np.sqrt(variances / 400), rtol=1e-4)
    assert np.isfinite([*found["t"].values(), *found["n"].values(), *found["k"].values()]).all()
    assert np.isnan(list(errors["s0"]["x"].values())).all()  # no row is in that state


@pytest.mark.parametrize("tolerance", [1e-7, 0.01])
def test_values_that_count_only_together_are_not_determined(tied, tolerance):
    records = drawn_codes(tied, 60, 80)
    model = tied.train(records, **FIT | {"tolerance": tolerance}).model

    errors, fixed = (model.standard_errors(records, fix=fix) for fix in (None, "v"))

    assert np.isnan([errors.parameters["u"], errors.parameters["v"]]).all()
    np.testing.assert_allclose(flat(errors), flat(fixed), rtol=0.01)


@pytest.mark.filterwarnings("ignore:training")
def test_a_value_that_presses_on_a_bound_has_none(tied):
    records = drawn_codes(tied.replace(emissions={"x": [0.8, 0.2, 0]}), 60, 80)
    start = compile_text(edited(TIED, 'value="8" min="1" max="1e6"', 'value="3" min="1" max="4"'))
    model = start.train(records, fix="v", **FIT).model

    errors = model.standard_errors(records, fix="v")

    assert model.parameters["length"] == 4 and model.emissions["x"][2] < 1e-6
    assert np.isnan([errors.parameters["length"], errors.emissions["x"][2]]).all()
    assert (errors.emissions["x"][:2] > 0).all() and errors.parameters["u"] > 0


def test_far_from_a_maximum_there_is_a_warning(casino, rolls):
    model = casino.replace(emissions={"loaded": [0.17] * 5 + [0.15], "fair": [0.16] * 5 + [0.2]})
    with pytest.warns(hmmc.HmmcWarning, match="not at a maximum"):
        assert np.isnan(flat(model.standard_errors(rolls))).any()


def test_with_nothing_free_all_are_zero(casino, families):
    assert not flat(casino.standard_errors("1266", fix="*")).any()
    assert not flat(families.standard_errors(family_rows(families, 5), fix="*")).any()
