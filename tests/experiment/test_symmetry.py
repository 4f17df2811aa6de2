"""Matching states, against a search of all renamings."""

import itertools

import numpy as np
import pytest

import hmmc
from hmmc.experiment.symmetry import Symmetry
from hmmc_runtime.toolkit.parts import parts_of
from support.building import bundled_text, compile_text


def symmetry_of(model):
    compiled, _, entries = parts_of(model)
    start = model.train(model.alphabet[0], iterations=0, random_start=True, seed=1).model
    return Symmetry(compiled.blueprint, entries, ~np.isclose(parts_of(start)[2], entries))


def model_with(links):
    size = len(links)
    moves = links / links.sum(axis=1, keepdims=True)
    return hmmc.from_arrays(np.full(size, 1 / size), moves, np.full((size, 2), 0.5))


def all_symmetries(links):
    orders = map(list, itertools.permutations(range(len(links))))
    return [order for order in orders if np.array_equal(links[np.ix_(order, order)], links)]


GRAPHS = {
    "dense": np.ones((5, 5)),
    "ring": np.eye(6) + np.roll(np.eye(6), 1, axis=1),
    "two rings": np.kron(np.eye(2), np.eye(3) + np.roll(np.eye(3), 1, axis=1)),
    "rings that look alike": np.eye(6) + np.eye(6)[[1, 0, 3, 4, 5, 2]],
}


@pytest.mark.parametrize("links", GRAPHS.values(), ids=GRAPHS)
def test_every_symmetry_is_found_from_noisy_gains_and_nothing_else_ever_is(links):
    symmetry, orders = symmetry_of(model_with(links)), all_symmetries(links)
    random = np.random.default_rng(1)
    for order in orders:
        noise = random.random(links.shape)
        assert symmetry.best_order(2 * np.eye(len(links))[order] + noise)[:-2].tolist() == order
        assert symmetry.best_order(noise)[:-2].tolist() in orders


def test_a_ring_turns_as_a_whole_though_one_state_points_elsewhere():
    gains = 10 * np.roll(np.eye(6), 2, axis=1)
    gains[[0, 1]] = 0.5 * gains[[1, 0]]
    order = symmetry_of(model_with(GRAPHS["ring"])).best_order(gains)
    assert order[:-2].tolist() == [2, 3, 4, 5, 0, 1]


@pytest.mark.parametrize(
    ("name", "movable"), [("casino", 2), ("extended_casino", 0), ("cpg_island", 8)]
)
def test_which_of_the_papers_models_are_symmetric(name, movable):
    assert len(symmetry_of(hmmc.compile(name)).movable) == movable


@pytest.mark.parametrize("fixed", ['<emission name="fair"', '<parameter name="cheat"'])
def test_a_fixed_value_holds_a_state_in_its_place(fixed):
    model = compile_text(bundled_text("casino").replace(fixed, fixed + ' train="false"'))
    assert not len(symmetry_of(model).movable)


def test_states_that_share_an_emission_move_together():
    row = "".join(f'<to state="s{i}" p="0.25"/>' for i in range(4))
    model = compile_text(
        f'<hmm><alphabet symbols="a b"/><start>{row}</start>'
        + "".join(f'<emission name="e{i}">uniform</emission>' for i in range(2))
        + "".join(f'<state name="s{i}" emit="e{i // 2}">{row}</state>' for i in range(4))
        + "</hmm>"
    )
    gains = np.array([[0, 0, 9, 0], [0, 3, 0, 2], [8, 0, 0, 0], [0, 2, 0, 3]], float)
    assert symmetry_of(model).best_order(gains)[:-2].tolist() == [2, 3, 0, 1]
