"""Intervals that are read by columns are those that are read line by line."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hmmc
from hmmc_runtime.io.interval_table import read_table
from hmmc_runtime.io.intervals import read_intervals
from support.texts import mutations

BED = "track name=a\n# note\nchr1\t0\t2\tfair\t0.5\nchr1\t3\t40\tloaded\t1\n2\t1\t3\tfair\t1e-9\n"
ODDITIES = [
    *' \t\n\r"#.-+_é',
    "\r\n",
    "track",
    "browser",
    "##FASTA",
    "1e+02",
    "9" * 20,
    "nan",
    "0x1",
    "1e-400",
]


@pytest.fixture(autouse=True)
def even_for_small_files(monkeypatch):
    monkeypatch.setattr("hmmc_runtime.io.interval_table._WORTH_COLUMNS", 1)


def by_columns(annotation, weighted):
    table = read_table(annotation, weighted)
    return [
        (
            table.place(row),
            table.records.items[table.records.codes[row]],
            table.starts[row],
            table.ends[row],
            table.labels.items[table.labels.codes[row]][0],
            table.weights[row],
        )
        for row in range(len(table.starts))
    ]


def by_lines(annotation, weighted):
    return [interval[:6] for interval in read_intervals(annotation, weighted)]


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except hmmc.InputError as error:
        return str(error)


@pytest.mark.parametrize("weighted", [False, True])
@settings(max_examples=400)
@given(content=mutations(re.split("([\t\n])", BED), ODDITIES))
def test_files(content, weighted, tmp_path):
    path = tmp_path / "a.bed"
    path.write_bytes(content.encode())

    assert outcome(by_columns, path, weighted) == outcome(by_lines, path, weighted)


@pytest.mark.parametrize("weighted", [False, True])
@settings(max_examples=300)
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
    assert outcome(by_columns, rows, weighted) == outcome(by_lines, rows, weighted)


def test_a_regular_file_needs_no_loop_over_its_lines(tmp_path, monkeypatch):
    (tmp_path / "a.bed").write_text(BED)
    monkeypatch.delattr("hmmc_runtime.io.interval_table._from_intervals")

    assert by_columns(tmp_path / "a.bed", True)[1][1:] == ("chr1", 3, 40, "loaded", 1)
    assert by_columns([("a", 1, 2, "fair")], False) == [("interval 0", "a", 1, 2, "fair", 1)]
