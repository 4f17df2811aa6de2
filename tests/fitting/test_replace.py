"""`replace` gives the model that an edited file would."""

import re

import numpy as np
import pytest

import hmmc
from support.building import compile_text, flat
from support.texts import CASINO, chain, edited, read, saved
from support.tied import TIED
from support.toys import SINGLE_SHAPES


def test_it_equals_the_edited_file(tied):
    model = tied.replace(
        parameters={"u": 0.3, "length": 50, "first[x]": 0.25, "first[y]": 0.75},
        emissions={"y": np.array([0, 0.5, 0.5])},
    )
    text = edited(
        TIED, '"0.1"', '"0.3"', '"8"', '"50"', "0.6 0.4", "0.25 0.75", "0.1 0.3 0.6", "0 0.5 0.5"
    )

    assert flat(model).tolist() == flat(read(text)).tolist() == flat(read(saved(model))).tolist()
    assert tied.parameters["u"] == 0.1


def test_a_models_own_mappings_change_nothing(tied, families):
    for model in (tied, families, read(SINGLE_SHAPES[6].toy(1).xml()), hmmc.compile("copy_number")):
        names = "parameters", "transitions", "emissions"
        again = model.replace(**{name: getattr(model, name) for name in names})
        assert saved(again) == saved(model)


def test_new_zeros_and_lost_ones_need_no_compiler(monkeypatch):
    shape = SINGLE_SHAPES[2]
    model, records = compile_text(shape.toy(1).xml()), ["abcabcabcabcaabbcc"] * 9
    before = model.score(records)
    monkeypatch.setattr("hmmc_runtime.native.kernels.Kernels._load", None)

    uniform = model.replace(emissions=dict.fromkeys(model.emissions, [1 / 3] * 3))
    only_a = uniform.replace(emissions=dict.fromkeys(model.emissions, (1, 0, 0)))

    assert uniform.score(records)[0] == pytest.approx(only_a.score("a" * 18)[0] - 18 * np.log(3))
    assert only_a.replace(emissions=model.emissions).score(records).tolist() == before.tolist()


def test_plain_transitions_go_by_entry_and_a_near_sum_is_rescaled():
    model = read(chain(a={"a": 0.5, "b": 0.3, "end": 0.2}, b={"end": 1}))
    moved = model.replace(transitions={("a", "a"): 0.8, ("a", "b"): 0, ("b", "a"): 0})
    assert [moved.transitions["a", target] for target in ("a", "b", "end")] == [0.8, 0, 0.2]
    with pytest.warns(hmmc.HmmcWarning, match="from 'a': the sum is 1.0001, and is rescaled"):
        assert model.replace(transitions={("a", "a"): 0.5001}).transitions[
            "a", "b"
        ] == pytest.approx(0.3 / 1.0001)


def test_families_go_by_column_and_attribute(families):
    changes = {"x": {"sd": 7}, "call": {"p": [0, 0.5, 0.5]}, "v": {"mean": 9, "sd": 3}}
    own = read(saved(families.replace(emissions={"s1": changes}))).emissions["s1"]

    assert (own["x"]["mean"], own["x"]["sd"], own["call"]["p"].tolist()) == (1, 7, [0, 0.5, 0.5])
    assert (own["u"]["mean"], own["v"]["mean"], own["u"]["covariance"][1, 1]) == (1, 9, 9)


@pytest.mark.parametrize(
    ("name", "kind", "given", "message"),
    [
        ("casino", "parameters", {"chaet": 0.1}, "did you mean 'cheat'"),
        ("casino", "parameters", {"cheat": 1.5}, "'cheat': 1.5 lies outside [0, 1]"),
        ("casino", "parameters", {"cheat": np.nan}, "must be finite"),
        ("casino", "parameters", {"cheat": "much"}, "takes a number"),
        ("casino", "parameters", [0.1], "takes a mapping"),
        ("casino", "transitions", {("F", "L"): 0.3}, "replace their parameters"),
        ("casino", "transitions", {("F", "X"): 0.3}, "no state 'X'"),
        ("casino", "transitions", {("start", "end"): 0.3}, "lacks the transition"),
        ("casino", "transitions", {"F": 0.3}, "source and target"),
        ("casino", "emissions", {"fair": [0.5, 0.5]}, "has the shape (6,), not (2,)"),
        ("casino", "emissions", {"fair": [0.1] * 6}, "'fair': the sum is 0.6, not 1"),
        ("casino", "emissions", {"fair": [1, -0.5, 0.5, 0, 0, 0]}, "-0.5 lies outside"),
        ("tied", "parameters", {"u": 0.9}, "'x' -> 'x' is -0.08"),
        ("tied", "parameters", {"first[x]": 0.9}, "the sum is 1.3"),
        ("fixed", "parameters", {"a": 0.9}, "from 's' sum to 1.4"),
        ("derived", "emissions", {"e2": np.full((3,) * 4, 1 / 27)}, "replace its sources"),
        ("families", "emissions", {"s0": {"x": {"sd": 0}}}, "the sd is 0, but must be above 0"),
        ("families", "emissions", {"s0": {"x": {"sigma": 1}}}, "has no value 'sigma'"),
        ("families", "emissions", {"s0": {"y": {"sd": 1}}}, "reads no column 'y'"),
        ("families", "emissions", {"s0": {"u": {"sd": 0.01}}}, "positive definite"),
        ("families", "emissions", {"s0": {"u": {"covariance": np.tri(3)}}}, "symmetric"),
        ("families", "emissions", {"s0": {"call": {"p": [0.5] * 3}}}, "the sum is 1.5"),
        ("copy_number", "emissions", {"gain": {"reads": {"mean": 9}}}, "replace 'depth'"),
        ("copy_number", "parameters", {"depth": 0}, "the mean is 0"),
    ],
)
def test_a_fault_is_named(tied, families, name, kind, given, message):
    fixed = "".join(f'<parameter name="{n}" value="0.5" train="false"/>' for n in "ab")
    model = {
        "casino": lambda: read(CASINO),
        "tied": lambda: tied,
        "families": lambda: families,
        "fixed": lambda: read(chain(fixed, s={"s": "a", "end": "b"})),
        "derived": lambda: read(SINGLE_SHAPES[6].toy(1).xml()),
        "copy_number": lambda: hmmc.compile(name),
    }[name]()
    with pytest.raises(hmmc.InputError, match=re.escape(message)):
        model.replace(**{kind: given})
