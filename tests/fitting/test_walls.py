"""Starts and optima at the end of a range. Labels fix the path, so that ln P is a plain sum."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

from support.building import compile_text

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("method", ["baum-welch", "quasi-newton"])]

MODEL = """<hmm><column name="x"/>{parameters}
<emission name="A">{0}</emission><emission name="B">{1}</emission>
<start train="false"><to state="A" p="0.5"/><to state="B" p="0.5"/></start>
<state name="A" emit="A"><to state="A" p="1-({switch})"/><to state="B" p="{switch}"/></state>
<state name="B" emit="B"><to state="B" p="1-({switch})"/><to state="A" p="{switch}"/></state></hmm>
"""
SAME = ['<normal of="x" mean="0" sd="1" train="false"/>'] * 2
IS_B = np.arange(600) // 10 % 2 == 1


def model_of(emissions, switch="0.1", **parameters):
    declared = (f'<parameter name="{name}" {rest}/>' for name, rest in parameters.items())
    return compile_text(MODEL.format(*emissions, parameters="".join(declared), switch=switch))


def fitted(model, data, is_b, method, **options):
    """The parameters, and their standard errors."""
    known = {"priors": {"A": 1.0 - is_b, "B": 1.0 * is_b}, "only": list(model.parameters)}
    trained = model.train(data, method=method, tolerance=1e-9, **known, **options).model
    return dict(trained.parameters), dict(trained.standard_errors(data, **known).parameters)


def sites(switching):
    """Rows, their states, their distances, and where the state switches."""
    random = np.random.default_rng(0)
    distances = random.integers(1, 100, 2000)
    switches = random.random(2000) < switching(distances)
    rows = pd.DataFrame({"position": distances.cumsum(), "x": 0.0})
    return rows, switches.cumsum() % 2 == 1, distances[1:], switches[1:]


def test_a_parameter_leaves_a_bound_at_which_no_probability_is_0(method):
    rates = '<poisson of="x" rate="2*depth"/>', '<poisson of="x" rate="(2-purity)*depth"/>'
    model = model_of(rates, purity='value="1"', depth='value="50" max="1000"')
    x = np.random.default_rng(0).poisson(50 * (2 - 0.6 * IS_B))

    values, errors = fitted(model, x, IS_B, method)

    depth = x[~IS_B].mean() / 2
    assert values == pytest.approx({"depth": depth, "purity": 2 - x[IS_B].mean() / depth}, 1e-6)
    assert 0 < errors["purity"] < 0.1


@pytest.mark.parametrize("pseudocount", [0, 1])
def test_a_parameter_that_makes_a_rate_0_stays(method, pseudocount):
    rates = '<poisson of="x" rate="a"/>', '<poisson of="x" rate="a+b"/>'
    model = model_of(rates, a='value="0" max="9"', b='value="1" max="9"')

    values, errors = fitted(model, 3 * IS_B, IS_B, method, pseudocount=pseudocount)

    assert (values["a"], errors["a"]) == (0, 0)
    assert values["b"] == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("pseudocount", [0, 1])
def test_a_slope_of_0_in_a_varying_transition_trains(method, pseudocount):
    model = model_of(SAME, "1/(1+exp(b-a*distance))", a='value="0" max="5"', b='value="1" max="5"')
    rows, is_b, distances, switches = sites(lambda d: 1 / (1 + np.exp(2 - 0.03 * d)))

    def loss(point):
        p = 1 / (1 + np.exp(point[1] - point[0] * distances))
        prior = pseudocount * np.log(abs(point * (5 - point))).sum()
        return -stats.bernoulli.logpmf(switches, p).sum() - prior

    best = minimize(loss, [0.03, 2], method="Nelder-Mead", tol=1e-10).x
    values, _ = fitted(model, rows, is_b, method, pseudocount=pseudocount)
    assert [values["a"], values["b"]] == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("b", [0.5, 0.4999, 0.1])
def test_a_formula_of_a_family_goes_along_the_end_of_its_range(method, b):
    shares = '<bernoulli of="x" p="a"/>', '<bernoulli of="x" p="a+b"/>'
    model = model_of(shares, a='value="0.5"', b=f'value="{b}"')
    x = 1 * (IS_B | (np.arange(600) % 5 == 0))

    values, _ = fitted(model, x, IS_B, method)

    assert values == pytest.approx({"a": 0.2, "b": 0.8}, abs=1e-5)


def test_a_varying_transition_goes_along_the_end_of_its_range(method):
    model = model_of(SAME, "b+a*distance", a='value="0.001"', b='value="0.1"')
    rows, is_b, distances, switches = sites(lambda d: 0.02 * d)

    def loss(a):  # the longest distance has the probability 1
        return -stats.bernoulli.logpmf(switches, 1 - a * (distances.max() - distances)).sum()

    a = minimize_scalar(loss, bounds=(1e-4, 0.01), options={"xatol": 1e-12}).x
    values, errors = fitted(model, rows, is_b, method)
    assert values == pytest.approx({"a": a, "b": 1 - a * distances.max()}, rel=1e-4)
    assert np.isnan(list(errors.values())).all()


def test_other_values_go_on_when_one_has_reached_its_bound(method):
    rates = '<poisson of="x" rate="2*depth"/>', '<poisson of="x" rate="(2-purity)*depth"/>'
    model = model_of(rates, purity='value="0.9"', depth='value="50" max="1000"')
    x = np.random.default_rng(0).poisson(np.where(IS_B, 10, 70))

    values, _ = fitted(model, x, IS_B, method)

    assert values == pytest.approx({"depth": x.sum() / (2 - IS_B).sum(), "purity": 1}, 1e-6)


@pytest.mark.filterwarnings("error")
def test_a_parameter_that_ends_at_0_is_no_lost_probability(method):
    rates = '<poisson of="x" rate="a+b"/>', '<poisson of="x" rate="a+2*b"/>'
    model = model_of(rates, a='value="1" max="9"', b='value="1" max="9"')

    values, _ = fitted(model, 1 + 4 * IS_B, IS_B, method)

    assert values == pytest.approx({"a": 0, "b": 2}, abs=1e-6)


@pytest.mark.parametrize("switch", ["0.1", "0.1+a*distance/1e9"])
@pytest.mark.parametrize("share", [0, 0.2])
def test_two_formulas_reach_the_ends_of_their_ranges(method, switch, share):
    shares = '<bernoulli of="x" p="b-a"/>', '<bernoulli of="x" p="b+a"/>'
    model = model_of(shares, switch, a='value="0.1"', b='value="0.3"')
    x = 1 * (IS_B | (np.arange(600) % 5 < 5 * share))

    values, _ = fitted(model, x, IS_B, method)

    assert values == pytest.approx({"a": (1 - share) / 2, "b": (1 + share) / 2}, abs=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_tied_spread_rises_from_below_its_floor(method):
    normals = ['<normal of="x" mean="0" sd="sd"/>'] * 2
    x = np.random.default_rng(0).normal(0, 1e7, 600)

    values, _ = fitted(model_of(normals, sd='value="1" max="1e12"'), x, IS_B, method)

    assert values["sd"] == pytest.approx(np.sqrt(np.mean(x**2)))
