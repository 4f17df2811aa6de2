"""Intervals that are read by columns are those that are read line by line."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmc
from hmmc_runtime.io import annotations
from hmmc_runtime.io.interval_table import IntervalTable
from hmmc_runtime.io.intervals import from_bed, parse_lines
from support.texts import mutations

FILES = {
    "BED": "track name=a\n# note\nchr1\t0\t2\tfair\t0.5\n"
    "chr1\t3\t4e+01\tloaded\t1\n2\t1\t3\tfair\t1e-9\n",
    "BED3": "chr1\t0\t2\n\nchr1\t3\t40\n",
    "BED12": "a\t0\t90\tx\t1\t+\t0\t0\t0\t2\t20,10,\t0,80,\nb\t5\t9\ty\t0\t-\t0\t0\t0\t1\t4\t0\n",
    "GFF3": "##gff-version 3\na%20b\t.\tregion\t1\t90\t1\t+\t.\tID=1;Is_circular=true\n###\n"
    "a\tx\tCDS\t5\t99\t0.5\t-\t0\tID=2;Name=p%3Bq;Note=Name=r;partial=01\n"
    "a\tx\tCDS\t1\t9\t1\t+\t0\tstart_range=.,1; end_range=9,.\n",
}
ODDITIES = [*' \t\n\r"#.-+_é,>', "\r\n", "track", "browser", "##FASTA", "1e+02", "1.5", "9" * 20]
ODDITIES += ["nan", "0x1", "1e-400"]


def rows_of(table):
    return [
        (
            table.place(row),
            *(column.at(row) for column in (table.records, table.labels, table.names)),
            *(column[row] for column in (table.starts, table.ends, table.weights, table.strands)),
        )
        for row in range(len(table))
    ] + [table.blocks.tolist(), table.circles, table.faults, table.open_sides]


def outcome(annotation, weighted, least_bytes=1):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annotations, "_WORTH_COLUMNS", least_bytes)
        try:
            return rows_of(annotations.read_annotation(annotation, weighted))
        except hmmc.InputError as error:
            return str(error)


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=200)
@given(data=st.data(), weighted=st.booleans())
def test_files(kind, data, weighted, tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(data.draw(mutations(re.split("([\t\n])", FILES[kind]), ODDITIES)).encode())

    assert outcome(path, weighted) == outcome(path, weighted, least_bytes=10**9)


@pytest.mark.parametrize("weighted", [False, True])
@settings(max_examples=200)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["a", "b", 0, 1]),
            st.sampled_from([0, 1, 2, 3, -1, 1.0, 1.5, "2"]),
            st.sampled_from([3, 4, 5, 6, 2, 10**30]),
            st.sampled_from(["fair", "loaded", 7]),
            st.sampled_from([1, 0.5, 0, "0.5", ".", 2, float("nan"), "1e-400"]),
        ),
        max_size=3,
    )
)
def test_tuples(rows, weighted):
    try:
        one_by_one = [from_bed(row, f"interval {i}", weighted) for i, row in enumerate(rows)]
        expected = rows_of(IntervalTable.of(one_by_one))
    except hmmc.InputError as error:
        expected = str(error)

    assert outcome(rows, weighted) == expected


@pytest.mark.parametrize("kind", FILES)
def test_a_regular_file_needs_no_loop_over_its_lines(kind, tmp_path, monkeypatch):
    (path := tmp_path / "a.txt").write_text(FILES[kind] * 50)
    expected = outcome(path, False, least_bytes=10**9)
    monkeypatch.setattr("hmmc_runtime.io.files.CHUNK_BYTES", 1100)
    monkeypatch.setattr(annotations, "parse_lines", lambda *_: ())

    assert outcome(path, False) == expected and len(expected) > 100


@pytest.mark.parametrize(
    "lists", [("20,10", "0,80"), ("20, 10", "0, 80"), ([20, 10], (0, 80)), ("[20, 10]", "[0, 80]")]
)
def test_blocks_in_other_spellings(lists):
    row = "a", 0, 90, "x", 0, "+", 0, 0, 0, 2.0, *lists
    assert from_bed(row, "here", False).blocks == ((0, 20), (80, 90))


def test_an_empty_name_shifts_no_column():
    line = "a\t0\t90\t\t0\t-\t0\t0\t0\t2\t20,10\t0,80"
    [found] = parse_lines([(1, line)], "file", weighted=False, may_have_heading=False)
    assert (found.label, found.strand, found.blocks) == (".", -1, ((0, 20), (80, 90)))
