"""The update from given counts, against worked values and an independent optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from support.texts import CASINO, chain, edited, m_step, read

MOVES = {("F", "F"): 7, ("F", "L"): 1, ("F", "end"): 5, ("L", "L"): 2, ("start", "F"): 9}


def parameter(name, value, more=""):
    return f'<parameter name="{name}" value="{value}" {more}/>'


def fork(declarations, *formulas):
    """State a goes to end, b, c and so on, by these formulas; the others go back."""
    targets = ["end", *"bcde"][: len(formulas)]
    others = {target: {"a": 1} for target in targets[1:]}
    return chain(declarations, a=dict(zip(targets, formulas, strict=True)), **others)


def updated(text, *counts, **options):
    moves = {("a", t): n for t, n in zip(["end", *"bcde"], counts, strict=False)}
    return m_step(read(text), moves, **options)


def row(model):
    return [p for (source, _), p in model.transitions.items() if source == "a"]


def test_the_casino(casino):
    trained = m_step(casino, MOVES, {"loaded": [0, 1, 0, 0, 0, 3]})
    assert dict(trained.parameters) == pytest.approx({"stop": 2e-4, "cheat": 0.2, "repent": 0.25})
    assert trained.emissions["loaded"] == pytest.approx([0.1, 0.2, 0.1, 0.1, 0.1, 0.4])
    assert trained.transitions["start", "F"] == 0.5


def test_the_pseudocount_of_a_run_replaces_those_of_the_model(casino):
    assert m_step(casino, MOVES, pseudocount=0).parameters["cheat"] == 1 / 8
    assert m_step(casino, MOVES, pseudocount=4).parameters["cheat"] == 5 / 16


def test_a_parameter_pools_the_counts_of_all_its_rows():
    tied = read(
        edited(CASINO, ' train="false"', "")
        .replace("*repent", "*cheat")
        .replace("-repent", "-cheat")
    )
    trained = m_step(tied, MOVES).parameters
    assert (trained["stop"], trained["cheat"]) == pytest.approx((5 / 15, 2 / 12))


def test_free_entries_share_what_the_fixed_ones_leave():
    text = edited(fork("", 0.2, 0.4, 0.4), 'p="0.2"', 'p="0.2" train="false"')
    assert row(updated(text, 50, 3, 1)) == pytest.approx([0.2, 0.6, 0.2])
    assert row(updated(text, 50, 0, 0)) == [0.2, 0.4, 0.4]


def test_a_transition_overrides_the_flags_of_its_state():
    text = edited(fork("", 0.2, 0.3, 0.5), '"a" emit', '"a" train="false" pseudocount="1" emit')
    assert row(updated(text, 9, 9, 9)) == [0.2, 0.3, 0.5]
    text = edited(
        text, '"0.3"', '"0.3" train="true"', '"0.5"', '"0.5" train="true" pseudocount="5"'
    )
    assert row(updated(text, 9, 1, 1)) == pytest.approx([0.2, 0.2, 0.6])


def test_plain_numbers_beside_a_parameter_are_constants():
    text = fork(parameter("p", 0.5), 0.1, "0.9*p", "0.9 - 0.9*p")
    assert row(updated(text, 50, 1, 2)) == pytest.approx([0.1, 0.3, 0.6], rel=1e-15)


def test_a_fixed_transition_holds_its_parameters():
    text = fork(parameter("p", 0.5) + parameter("q", 0.5), "p", "(1-p)*q", "(1-p)*(1-q)")
    trained = updated(edited(text, 'p="p"', 'p="p" train="false"'), 9, 1, 3)
    assert dict(trained.parameters) == {"p": 0.5, "q": 0.25}


def test_a_pseudocount_on_formulas_counts_each_transition():
    text = fork(parameter("p", 0.5), "1-p", "p/2", "p/2")
    text = edited(text, '"a" emit', '"a" pseudocount="1" emit')
    assert updated(text, 5, 1, 1).parameters["p"] == pytest.approx(4 / 10)


def test_a_distribution_among_other_factors():
    declared = parameter("p", 0.5) + '<distribution name="d" over="u v w">0.5 0.5 0</distribution>'
    text = fork(declared, "1-p", "p*d[u]", "d[v]*p", "p*d[w]")
    trained = updated(text, 4, 0, 2, pseudocount=1).parameters
    assert [trained["p"], *trained["d"]] == pytest.approx([3 / 8, 1 / 4, 3 / 4, 0])


# The second form of each says the same, in a way that has no closed form.
BOTH_WAYS = pytest.mark.parametrize("p", ["p", "(p+p)/2"])


@BOTH_WAYS
def test_bounds_hold(p):
    text = fork(parameter("p", 0.3, 'min="0.2" max="0.4"'), p, f"1-{p}")
    found = [updated(text, *counts).parameters["p"] for counts in [(1, 9), (1, 3), (9, 1)]]
    assert found == pytest.approx([0.2, 0.25, 0.4], rel=1e-7)


@BOTH_WAYS
def test_zeros_stay_zero(p):
    for value, counts in [(0, (0, 5)), (1, (5, 0))]:
        text = fork(parameter("p", value, 'pseudocount="1"'), p, f"1-{p}")
        assert updated(text, *counts).parameters["p"] == value


@BOTH_WAYS
def test_a_row_without_counts_keeps_its_values(p):
    text = fork(parameter("p", 0.3, 'pseudocount="1"'), p, f"1-{p}")
    assert updated(edited(text, '"a" emit', '"a" pseudocount="1" emit')).parameters["p"] == 0.3


@BOTH_WAYS
@pytest.mark.parametrize("start", [1e-9, 0.5, 0.999])
@pytest.mark.parametrize("counts", [(3, 7), (20, 1e6), (1e-6, 1e-7), (0, 5)])
def test_large_and_small_values_are_found_from_any_start(p, start, counts):
    trained = updated(fork(parameter("p", start), p, f"1-{p}"), *counts)
    assert trained.parameters["p"] == pytest.approx(counts[0] / sum(counts), rel=1e-5, abs=1e-14)


def test_each_context_trains_apart():
    model = read(
        chain('<emission name="e" order="1" pseudocount="1">.3 .7 1 0</emission>', a={"a": 1})
    )
    assert m_step(model, emissions={"e": [[0, 0], [5, 0]]}).emissions["e"].tolist() == [
        [0.3, 0.7],
        [1, 0],
    ]
    assert m_step(model, emissions={"e": [[2, 0], [0, 0]]}).emissions["e"][0].tolist() == [
        0.75,
        0.25,
    ]


DERIVED = chain(
    '<emission name="pair" x="2">0.1 0.3 0.2 0.4</emission>'
    '<emission name="first"><factor from="pair" take="0" at="0"/></emission>',
    a={"a": 1},
)
WORDS = {"pair": [[1, 0], [0, 3]], "first": [4, 12]}


def test_a_derived_emission_returns_its_counts_to_its_source_in_proportion():
    trained = m_step(read(DERIVED), emissions=WORDS).emissions
    assert trained["pair"].ravel() * 20 == pytest.approx([1 + 1, 3, 4, 3 + 8])
    assert trained["first"] * 20 == pytest.approx([5, 15])


def test_the_flags_of_a_derived_emission_go_to_its_source():
    def pair(flag="", **options):
        model = read(edited(DERIVED, 'name="first"', f'name="first" {flag}'))
        return m_step(model, emissions=WORDS, **options).emissions["pair"].ravel().tolist()

    assert pair('train="false"') == pair(fix="first") == [0.1, 0.3, 0.2, 0.4]
    assert pair('pseudocount="5"') == pytest.approx([7 / 40, 8 / 40, 9 / 40, 16 / 40])
    assert pair(only="first") == pair()


@pytest.mark.parametrize("counts", [(2, 3, 5), (2, 3, 0), (0, 1, 0), (1, 2, 1e8)])
@pytest.mark.parametrize(
    ("declared", "formulas"),
    [
        (parameter("a", 0.1) + parameter("b", 0.2), ["a", "b", "1-a-b"]),
        (parameter("a", 0.1) + parameter("b", 0.2), ["a*b", "a-a*b", "1-a"]),
        (
            '<distribution name="d" over="u v w">uniform</distribution>',
            ["d[u]", "d[v]", "1-d[u]-d[v]"],
        ),
    ],
    ids=["rest", "difference", "distribution"],
)
def test_formulas_that_can_give_any_row_give_the_frequencies(declared, formulas, counts):
    trained = row(updated(fork(declared, *formulas), *counts))
    assert trained == pytest.approx(np.divide(counts, sum(counts)), rel=1e-4, abs=1e-11)
    assert sum(trained) == pytest.approx(1, abs=1e-14)


def test_a_rare_transition_is_not_lost_on_the_way():
    declared = parameter("a", 0.02292) + parameter("b", 0.00017) + parameter("c", 0.97591)
    counts = [0.5, 2886.5, 0.4]
    trained = updated(fork(declared, *(f"{name}/(a+b+c)" for name in "abc")), *counts)
    assert row(trained) == pytest.approx(np.divide(counts, sum(counts)), rel=1e-4)


def test_a_mean_length_outside_the_unit_range():
    text = fork(parameter("length", 5, 'min="1" max="1e6"'), "1/length", "1-1/length")
    assert updated(text, 4, 9996).parameters["length"] == pytest.approx(2500, rel=1e-6)


def test_a_parameter_that_may_be_negative_leaves_zero():
    text = fork(parameter("bias", 0, 'min="-1"'), "0.5+bias", "0.5-bias")
    assert updated(text, 1, 4).parameters["bias"] == pytest.approx(-0.3, rel=1e-7)


def test_one_parameter_against_a_search_along_its_range():
    """The linkage model, with which EM was first shown."""

    def loss(t):
        cells = [0.5 + t / 4, (1 - t) / 4, (1 - t) / 4, t / 4, t, 1 - t]
        return -np.dot([125, 18, 20, 34, 2, 2], np.log(cells))

    best = minimize_scalar(loss, bounds=(0.01, 0.99), options={"xatol": 1e-10}).x
    text = fork(parameter("t", 0.1, 'pseudocount="2"'), "0.5+t/4", "(1-t)/4", "(1-t)/4", "t/4")
    assert updated(text, 125, 18, 20, 34).parameters["t"] == pytest.approx(best, abs=1e-7)


def test_tied_parameters_against_a_simplex_search():
    """The blood groups A, B, AB and O, from the frequencies of their alleles."""
    counts = [186, 38, 13, 284]

    def loss(point):
        a, b, o = *point, 1 - point.sum()
        return -np.dot(counts, np.log([a * a + 2 * a * o, b * b + 2 * b * o, 2 * a * b, o * o]))

    best = minimize(loss, [0.2, 0.06], method="Nelder-Mead", tol=1e-10).x
    formulas = ["d[a]*(d[a]+2*d[o])", "d[b]*(d[b]+2*d[o])", "2*d[a]*d[b]", "d[o]*d[o]"]
    text = fork('<distribution name="d" over="a b o">uniform</distribution>', *formulas)
    assert updated(text, *counts).parameters["d"][:2] == pytest.approx(best, abs=1e-7)


def test_many_unrelated_formulas_are_each_solved():
    n = 40
    declared = "".join(parameter(f"w{i}", 1, 'max="1000"') for i in range(n))
    rows = {
        f"s{i}": {f"s{i}": f"w{i}/(1+w{i})", f"s{(i + 1) % n}": f"1/(1+w{i})"} for i in range(n)
    }
    moves = {(s, t): 1 + i * (s == t) for i, s in enumerate(rows) for t in rows[s]}
    trained = m_step(read(chain(declared, **rows)), moves)
    assert list(trained.parameters.values()) == pytest.approx(range(1, n + 1), rel=1e-6)


def test_hundreds_of_linked_parameters_get_ten_digits():
    """With a = g t, row i is g t, g (1 - t) and 1 - g, whose optimum is in closed form."""
    n, random = 400, np.random.default_rng(1)
    counts = random.exponential(size=(n, 3)) * 10 ** random.uniform(-3, 6, (n, 3))
    counts[::7, 0] = counts[3::7, 1] = 0
    declared = "".join(f'<parameter name="a{i}" value="0.1"/>' for i in range(n))
    rows = {
        f"s{i}": {f"s{i}": f"a{i}", f"s{(i + 1) % n}": f"g-a{i}", "end": "1-g"} for i in range(n)
    }
    model = read(chain(declared + '<parameter name="g" value="0.5"/>', **rows))

    trained = m_step(model, dict(zip(list(model.transitions)[1:], counts.ravel(), strict=True)))

    g = counts[:, :2].sum() / counts.sum()
    expected = [*(g * counts[:, 0] / counts[:, :2].sum(axis=1)), g]
    np.testing.assert_allclose(list(trained.parameters.values()), expected, rtol=1e-10, atol=0)
