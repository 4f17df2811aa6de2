"""`gradient` against differences of an independent ln P."""

import copy
import pickle

import numpy as np
import pytest

from support import oracle, toys
from support.building import compile_text, flat
from support.densities import Chain, Use, every_family
from support.tied import drawn_codes, family_rows, tied_score


def toy_score(toy, records):
    return sum(oracle.log_total(oracle.all_paths(toy, record)) for record in records)


def nudged_toy(shape, toy, table, key, step):
    toy = copy.deepcopy(toy)
    (toy.tables[table].values if table else toy.transitions)[key] += step
    if shape.derived and table == "e0":
        *_, derived = toy.tables.values()
        toys.fill_derived(derived, toy.tables["e0"])
    return toy


@pytest.mark.parametrize(
    "shape", [*(toys.SINGLE_SHAPES[i] for i in (0, 2, 6)), toys.PAIR_SHAPES[1]], ids=str
)
@pytest.mark.slow
def test_each_entry_is_varied_by_itself_even_at_zero(shape):
    toy = shape.toy(1)
    records = (
        [("ab", "rb"), ("c", "ca")] if shape.sequences == 2 else ["abnc", "cab", "arca", "bca"]
    )
    records = [record for record in records if oracle.all_paths(toy, record)]
    gradient, score = compile_text(toy.xml()).gradient(records), toy_score(toy, records)

    def slope(table, key, step=1e-6):
        once, twice = (
            toy_score(nudged_toy(shape, toy, table, key, n * step), records) for n in (1, 2)
        )
        return pytest.approx((4 * once - twice - 3 * score) / (2 * step), rel=1e-4, abs=1e-6)

    assert gradient.log_likelihood == pytest.approx(score)
    assert dict(gradient.transitions) == {move: slope(None, move) for move in toy.transitions}
    for name, table in toy.tables.items():
        assert gradient.emissions[name].ravel()[:27].tolist() == [
            slope(name, w) for w in list(table.words())[:27]
        ]
    assert flat(pickle.loads(pickle.dumps(gradient))).tolist() == flat(gradient).tolist()


@pytest.mark.parametrize("changes", [{}, {"u": 0.0, "first": [1, 0]}])
def test_parameters_act_through_their_formulas(tied, changes):
    records, model = drawn_codes(tied, 5, 12), tied.replace(parameters=changes)
    point = {**model.parameters, **model.emissions}

    gradient = model.gradient(records)

    for name, value in point.items():
        steps = 1e-30j * np.eye(np.size(value)).reshape(-1, *np.shape(value))
        expected = [tied_score(records, **point | {name: value + h}).imag * 1e30 for h in steps]
        found = {**gradient.parameters, **gradient.emissions}[name]
        np.testing.assert_allclose(np.ravel(found), expected, rtol=1e-10, atol=1e-12)


def test_a_product_with_a_factor_of_zero(casino):
    model, rolls = casino.replace(parameters={"cheat": 0}), "1266666634"
    near = casino.replace(parameters={"cheat": 1e-9})
    expected = (near.score(rolls)[0] - model.score(rolls)[0]) / 1e-9
    assert model.gradient(rolls).parameters["cheat"] == pytest.approx(expected, rel=1e-4)


def family_slope(chain, rows, state, use, name, change):
    scores = []
    for sign in (1, -1):
        moved = copy.deepcopy(chain)
        values = moved.states[state][use].values
        values[name] = values[name] + sign * 1e-6 * np.asarray(change)
        scores.append(moved.score(rows))
    return pytest.approx((scores[0] - scores[1]) / 2e-6, rel=1e-5, abs=1e-6)


def test_every_family(families):
    chain, rows = every_family(), family_rows(families, 12)

    found = families.gradient(rows).emissions

    for state in (0, 1):
        for i, use in enumerate(chain.states[state]):
            own = [found[f"s{state}"][column] for column in use.of.split()]
            for name, value in use.values.items():
                change = np.arange(1, np.size(value) + 1).reshape(np.shape(value)) / np.size(value)
                change = change + change.T
                slopes = [each[name] for each in own] if name == "mean" else own[0][name]
                assert np.sum(change * np.array(slopes)) == family_slope(
                    chain, rows, state, i, name, change
                )


def test_a_rate_of_zero_has_a_slope():
    def chain(rate):
        uses = [[Use("poisson", "n", {"rate": each})] for each in (rate, 2)]
        return Chain([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], uses)

    counts = np.array([0, 1, 0, 3, 1.0])
    found = compile_text(chain(0).xml()).gradient(counts).emissions["s0"]["n"]["rate"]
    assert found == pytest.approx((chain(1e-8).score(counts) - chain(0).score(counts)) / 1e-8, 1e-5)
