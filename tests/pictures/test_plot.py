"""Plots of training histories and of posteriors."""

import sys

import numpy as np
import pytest

import hmmc
from hmmc.pictures.history import read_history
from hmmc.pictures.region import Region, find_region
from hmmc.pictures.track import bin_track
from hmmc_runtime.settings import Settings
from support.pictures import ODD_NAMES, call, casino_named, svg_texts, usage_error

HISTORY = "iteration\tlog_likelihood\tseconds\tseed\n1\t-20.5\t0.1\t7\n2\t-18.25\t0.1\t7\n"
ROLLS = "123451234512345123451234512345" + "6" * 20


def binned(model, data, label, region):
    return bin_track(model, model.encode(data), label, region, Settings.checked())


def test_the_history_that_train_writes_is_plotted(casino, folder):
    (folder / "rolls.txt").write_text(ROLLS)
    call("train", "casino", "rolls.txt", "--iterations", 3, "--history", "h.tsv", "-o", "t.xml")
    history = read_history(folder / "h.tsv")
    assert history.iterations == (1, 2, 3)
    assert history.log_likelihoods[0] == pytest.approx(casino.score(ROLLS)[0])
    assert {"Training history", "h.tsv"} <= set(svg_texts(call("plot", "h.tsv")))


@pytest.mark.parametrize(
    "content",
    [
        HISTORY.encode("utf-16"),
        HISTORY.replace("\t", ";").replace("\n", "\r\n").encode("utf-8-sig"),
        ("My run\n\n" + HISTORY.replace("\t", ",") + ",,,\n").encode(),
        b'"Log likelihood","Iteration"\n"-18.25","2"\n"-20.5","1"',
    ],
)
def test_a_history_survives_a_spreadsheet(content, tmp_path):
    (tmp_path / "h.tsv").write_bytes(content)
    assert read_history(tmp_path / "h.tsv")[1:] == ((1, 2), (-20.5, -18.25))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "h.tsv: this is no training history"),
        (HISTORY.splitlines()[0], "has no iterations"),
        (HISTORY + "3\t-17", "h.tsv:4: the header has 4 columns"),
        (HISTORY.replace("-20.5", "-20,5"), "h.tsv:2: log_likelihood is '-20,5'"),
        (HISTORY.replace("-20.5", "nan"), "h.tsv:2: log_likelihood is 'nan'"),
    ],
)
def test_a_bad_history_is_refused_with_its_line(content, message, folder):
    (folder / "h.tsv").write_text(content)
    with pytest.raises(hmmc.InputError, match=message):
        call("plot", "h.tsv", "-o", "h.svg")
    assert not (folder / "h.svg").exists()


def test_file_names_stay_text_in_the_legend(folder):
    for name in ODD_NAMES:
        (folder / name).write_text(HISTORY)
    assert set(ODD_NAMES) <= set(svg_texts(call("plot", *ODD_NAMES)))


@pytest.mark.parametrize("name", ODD_NAMES)
def test_labels_and_records_stay_text_in_a_track(name, folder):
    (folder / "odd.xml").write_text(casino_named(name))
    (folder / "rolls.fa").write_text(f">first\n1\n>{name}\n{ROLLS}\n")
    svg = call("plot", "odd.xml", "rolls.fa", "--label", name, "--region", f"{name}:5-45")
    assert {name, "fair", f"P({name})", f"{name}:5-45"} <= set(svg_texts(svg))


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_ending_chooses_the_format(name, magic, folder):
    (folder / "h.tsv").write_text(HISTORY)
    call("plot", "h.tsv", "-o", name)
    assert (folder / name).read_bytes().startswith(magic)


@pytest.mark.parametrize(("start", "end"), [(10, 700), (1001, 299_000)])
def test_bins_summarise_the_posterior_and_path_of_the_whole_record(casino, start, end):
    rolls = casino.generate(length=300_000, seed=1)[0].sequence  # more than one chunk
    track = binned(casino, ["66", rolls], "loaded", Region(1, start, end))
    posterior, path = casino.posterior(rolls)[0][:, 1], casino.decode(rolls)[0].states
    bins = [slice(a, b) for a, b in zip(track.edges, track.edges[1:], strict=False)]
    assert (bins[0].start, bins[-1].stop) == (start, end)
    np.testing.assert_allclose(track.mean, [posterior[each].mean() for each in bins])
    np.testing.assert_allclose(track.highest, [posterior[each].max() for each in bins])
    assert track.decoded[:, 1].tolist() == [path[each].sum() for each in bins]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (None, (0, 0, 50)),
        ("3-7", (0, 2, 7)),
        ("b:2-3", (1, 0, 4)),  # that is the record's name
        ("b:2-3:2-1,000", (1, 1, 4)),
        ("a:50-50", (0, 49, 50)),
        ("a:51-60", "positions are 1-50"),
        ("a:0-5", "positions are 1-50"),
        ("a:9-5", "9-5 is not a range"),
        ("A", "did you mean 'a'"),
        ("empty", "is empty"),
    ],
)
def test_regions(casino, tmp_path, text, expected):
    (tmp_path / "r.fa").write_text(f">a\n{ROLLS}\n>b:2-3\n1234\n>empty\n")
    data = casino.encode(tmp_path / "r.fa")
    if isinstance(expected, str):
        with pytest.raises(hmmc.InputError, match=expected):
            find_region(text, data)
    else:
        assert find_region(text, data) == expected


@pytest.mark.parametrize("arguments", [("casino", "rolls.fa"), ("casino", "--label", "loaded")])
def test_half_a_posterior_command_is_bad_usage(arguments):
    assert "a posterior needs" in usage_error("plot", *arguments)


@pytest.mark.parametrize("arguments", [("plot", "h.tsv"), ("experiment", "casino")])
def test_without_matplotlib_the_error_says_how_to_install_it(arguments, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(hmmc.HmmcError, match=r'pip install "\.\[plot\]"'):
        call(*arguments)
    assert not list(folder.iterdir())
