"""State diagrams."""

import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

import hmmc
from hmmc.catalogue import bundled_models
from hmmc_runtime.export.diagram import colour_of, lay_out, to_dot
from hmmc_runtime.toolkit.parts import parts_of
from support.building import compile_text
from support.pictures import ODD_NAMES, call, casino_named, svg_texts, usage_error

needs_dot = pytest.mark.needs("dot")


def groups(svg, kind):
    """The nodes or the edges that Graphviz drew, by their titles."""
    found = ElementTree.fromstring(svg).iterfind(f".//{{*}}g[@class='{kind}']")
    return {group.findtext("{*}title"): group for group in found}


def bundle(model):
    """What Jupyter asks for."""
    return model._repr_mimebundle_(include=None, exclude=None)


@needs_dot
def test_each_transition_is_drawn_with_its_probability(folder):
    call("draw", "casino", "-o", "casino.svg")
    edges = groups((folder / "casino.svg").read_bytes(), "edge")
    assert {name: float(edge.findtext("{*}text")) for name, edge in edges.items()} == {
        **{"start->s0": 0.5, "s0->s0": 0.95, "s0->s1": 0.05, "s0->end": 0.0002},
        **{"start->s1": 0.5, "s1->s1": 0.9, "s1->s0": 0.1, "s1->end": 0.0002},
    }


@needs_dot
def test_states_of_one_label_share_a_colour():
    nodes = groups(bundle(hmmc.compile("extended_casino"))["image/svg+xml"], "node")
    colours = [nodes[f"s{index}"].find("{*}path").get("stroke") for index in range(5)]
    assert colours == [colour_of(0)] * 3 + [colour_of(1)] * 2
    assert len({colour_of(index) for index in range(60)}) == 60


@needs_dot
@pytest.mark.parametrize("name", bundled_models())
def test_every_bundled_model_shows_all_of_its_states(name, folder):
    call("draw", name, "-o", "model.svg")
    assert set(hmmc.compile(name).states) <= set(svg_texts((folder / "model.svg").read_bytes()))


@needs_dot
@pytest.mark.parametrize("name", ODD_NAMES)
def test_names_stay_text_through_dot(name, folder):
    (folder / "odd.xml").write_text(casino_named(name))
    done = subprocess.run(
        ["dot", "-Tsvg"], input=call("draw", "odd.xml").encode(), capture_output=True, check=True
    )
    assert not done.stderr
    assert [text.strip() for text in svg_texts(done.stdout)].count(name) == 2  # state and label


@needs_dot
@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_the_ending_chooses_the_format(name, magic, folder):
    call("draw", "casino", "-o", name)
    assert (folder / name).read_bytes().startswith(magic)


def test_an_unknown_ending_is_bad_usage(folder):
    assert ".svg" in usage_error("draw", "casino", "-o", "casino.jpg")


def test_improbable_transitions_can_be_hidden():
    dot = call("draw", "cpg_island", "--hide-below", 0.01)
    assert dot.count(" -> ") == 8 + 2 * 16
    assert "below 0.01 are hidden" in dot


def test_a_probability_near_one_is_not_shown_as_one():
    compiled, _, entries = parts_of(
        hmmc.from_arrays([1, 0], [[0.99998, 0.00002], [0, 1]], [[1], [1]])
    )
    assert " 0.99998 " in to_dot(compiled, entries)


def test_without_graphviz_only_dot_can_be_written(casino, folder, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    call("draw", "casino", "-o", "casino.dot")
    assert (folder / "casino.dot").read_text().startswith("digraph")
    with pytest.raises(hmmc.HmmcError, match="apt install graphviz"):
        call("draw", "casino", "-o", "casino.svg")
    assert not (folder / "casino.svg").exists()
    assert bundle(casino) == {}


@needs_dot
def test_a_model_too_big_to_lay_out_is_given_up():
    model = hmmc.from_arrays(np.full(40, 1 / 40), np.full((40, 40), 1 / 40), np.ones((40, 1)))
    compiled, _, entries = parts_of(model)
    assert bundle(model) == {}
    with pytest.raises(hmmc.HmmcError, match="--hide-below"):
        lay_out(to_dot(compiled, entries), "svg", seconds=0.01)


@needs_dot
def test_a_pair_state_shows_which_sequence_it_reads():
    model = compile_text(
        '<hmm sequences="2"><alphabet symbols="a b"/><start><to state="Y" p="1"/></start>'
        '<emission name="y" x="0" y="1">uniform</emission>'
        '<emission name="m" x="1" y="1">ab=1</emission>'
        '<state name="Y" emit="y"><to state="M" p="1"/></state>'
        '<state name="M" emit="m"><to state="Y" p="1"/></state></hmm>'
    )
    assert {"- / a:", "- / b:", "a / b:"} <= set(svg_texts(bundle(model)["image/svg+xml"]))
