"""bedGraph, wig and bigWig, read without a kernel."""

from pathlib import Path

import numpy as np
import pybigtools
import pytest

import hmmc
from columns.test_tables import NAN, contents, reader_of
from hmmc_runtime.io import files, tables, track_rows, tracks

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error")]

LONE = reader_of('<normal of="x" mean="0" sd="1"/>', "x")
TWO = reader_of('<normal of="x y" mean="0 0" sd="1 1"/>', "x", "y")
COUNTS = reader_of('<poisson of="x" rate="1"/>', "x")
BEDGRAPH = "c1\t0\t5\t1.5\nc1\t10\t15\t-2\nc2\t100\t105\t3\n"
EXPECTED = {"c1": [[0, 5, 1.5], [10, 15, -2]], "c2": [[100, 105, 3]]}
WIG = (
    "fixedStep chrom=c1 start=1 step=10 span=5\n1.5\n\n# more\n-2\n"
    "variableStep\tchrom=c2\tspan=5\n101\t3\n"
)


def written(**texts):
    for name, text in texts.items():
        Path(name).write_text(text)
    return {name: Path(name) for name in texts}


def read(model, bin=None, **texts):
    return contents(model.encode(tracks=written(**texts), bin=bin))


@pytest.mark.parametrize(
    "text",
    [
        BEDGRAPH,
        'browser hide all\ntrack type=bedGraph name="a b"\n#c\n' + BEDGRAPH.replace("\t", "  "),
        "#chrom\tstart\tend\tscore\n" + BEDGRAPH.replace(".", ",").replace("\n", "\r\n"),
        "chrom\tstart\tend\tx\n" + BEDGRAPH,
        WIG,
        "track type=wiggle_0\nvariableStep chrom=c1 span=5\n1 1.5\nvariableStep chrom=c1 span=5\n"
        "11 -2\nfixedStep chrom=c0 start=1\nfixedStep\tchrom=c2\tstart=1.01e2\tspan=5\n3",
    ],
)
def test_text_tracks(text):
    assert read(LONE, x=text) == contents(LONE.encode(Path("x"))) == EXPECTED


def test_bigwig():
    intervals = [(name, a, b, float(x)) for name, rows in EXPECTED.items() for a, b, x in rows]
    pybigtools.open("x.bw", "w").write({"c1": 50, "c2": 200}, iter(intervals))
    assert contents(LONE.encode(Path("x.bw"))) == EXPECTED
    Path("x.bw").write_bytes(Path("x.bw").read_bytes()[:100])
    with pytest.raises(hmmc.InputError, match=r"x.bw: the bigWig is damaged"):
        LONE.encode(Path("x.bw"))


def test_tracks_line_up_in_any_order_of_chromosomes():
    found = read(TWO, x=WIG, y="c2 100 105 9\nc1 0 5 7\nc1 10 15 NA\n")
    expected = {"c1": [[0, 5, 1.5, 7], [10, 15, -2, NAN]], "c2": [[100, 105, 3, 9]]}
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BEDGRAPH.replace("15", "16"), "y:2: column 'y' has 10-16 where x:5 has 10-15: .* --bin"),
        (BEDGRAPH + "c2\t200\t205\t1", "y:4: column 'y' goes on here, but 'c2' ends in x"),
        (BEDGRAPH.replace("c", "chr"), "x:2: y has no chromosome 'c1', but 'chr1', 'chr2'"),
        (BEDGRAPH + "c1\t20\t25\t1", "y:4: column 'chrom': 'c1' comes back"),
        (WIG + "fixedStep chrom=c1 start=21\n1", "y:9: 'c1' comes back"),
        (WIG + "fixedStep chrom=c3\n1", "y:8: fixedStep needs chrom=NAME start=N"),
        (WIG + "0 1", "y:8: expected a position"),
        (WIG.replace("-2", "two"), "y:5: column 'value': 'two' is not a number"),
        (WIG.replace("-2", "inf"), "y:5: column 'y': inf is not a finite"),
        ("c1 0 5\n", "y:1: a track is wig, bigWig, or bedGraph"),
    ],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(hmmc.InputError, match="^" + message):
        read(TWO, x=WIG, y=text)


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_bins_average_the_bases_that_have_values_across_chunks(size, monkeypatch):
    for module in (tracks, track_rows):
        monkeypatch.setattr(module, "ROWS_AT_ONCE", 16)
    for module in (files, tables):
        monkeypatch.setattr(module, "CHUNK_BYTES", 300)
    random, texts, bases = (
        np.random.default_rng(size),
        {"x": "", "y": ""},
        np.full((3, 2, 400), NAN),
    )
    for record, column in [(0, 0), (1, 0), (2, 0), (2, 1), (0, 1), (1, 1)]:
        for start in range(0, 400, 40):
            span, start = int(random.integers(1, 5)), start + int(random.integers(9))
            values = random.integers(99, size=7)
            bases[record, column, start:][: 7 * span] = values.repeat(span)
            head = f"fixedStep chrom={record} start={start + 1} step={span} span={span}\n"
            texts["xy"[column]] += head + "".join(f"{value}\n" for value in values)

    found = read(TWO, size, **texts)

    for name, own in zip("012", map(np.ma.masked_invalid, bases), strict=True):
        end = own.count(axis=0).nonzero()[0][-1] + 1
        expected = [
            [at, min(at + size, end), *own[:, at : at + size].mean(axis=1).filled(NAN)]
            for at in range(0, end, size)
        ]
        np.testing.assert_allclose(found[name], expected, rtol=1e-12)


def test_counts_are_checked_before_they_are_averaged_and_rounded_after():
    with pytest.warns(hmmc.HmmcWarning, match="averages of 'x' are rounded"):
        assert read(COUNTS, 10, x="c 0 3 10\nc 3 10 21\n") == {"c": [[0, 10, 18]]}
    with pytest.raises(hmmc.InputError, match="x:2: column 'x': -2 is not a count"):
        read(COUNTS, 10, x="c 0 5 10\nc 5 10 -2\n")
    with pytest.raises(hmmc.InputError, match="x:2: the interval begins before the last one ends"):
        read(COUNTS, 10, x="c 0 5 1\nc 4 10 1\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tracks": {"x": "a"}}, "no track for 'y'"),
        ({"tracks": {"x": "-", "y": "-"}}, "standard input can give only one"),
        ({"tracks": {"x": "a", "y": "b"}, "columns": {"x": "z"}}, "--column is for tables"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(hmmc.InputError, match=message):
        TWO.encode(**options)


def test_merged_bins_are_pointed_out():
    with pytest.warns(hmmc.HmmcWarning, match="add --bin 50"):
        read(COUNTS, x="c 0 150 0\nc 150 200 4\nc 200 213 1\n")


def test_letters_beside_numbers():
    model = reader_of(
        '<factor from="base" take="0" at="0"/><poisson of="x" rate="1"/>',
        "x",
        alphabet='<alphabet preset="dna"/><emission name="base">0.25 0.25 0.25 0.25</emission>',
    )
    paths = written(fa=">a\nACG\n>b\nTT\n", x="b 0 2 7\na 1 2 5\n", tsv="letter x\nG 1\nt 2\n")

    data = model.encode(paths["fa"], tracks={"x": "x"})

    np.testing.assert_equal(contents(data), {"a": [[NAN], [5], [NAN]], "b": [[7], [7]]})
    assert [data.codes(i).tolist() for i in (0, 1)] == [[0, 1, 2], [3, 3]]
    for source in (paths["tsv"], ("GT", [1, 2]), [("GT", {"y": [0, 0], "x": [1, 2]})]):
        data = model.encode(source)
        assert (data.codes(0).tolist(), contents(data)) == ([2, 3], {"seq1": [[1], [2]]})
    with pytest.raises(hmmc.InputError, match="the tracks reach 3 on 'b', which has 2 letters"):
        model.encode(paths["fa"], tracks=written(x="b 0 3 7\n"))
    with pytest.raises(hmmc.InputError, match="3 letters and 2 rows"):
        model.encode(("ACG", [1, 2]))
