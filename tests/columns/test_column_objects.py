"""Arrays and data frames, read without a kernel."""

import numpy as np
import pandas as pd
import pyarrow
import pytest

import hmmc
from columns.test_tables import NAN, contents, reader_of

pytestmark = pytest.mark.filterwarnings("error")

LONE = reader_of('<normal of="x" mean="0" sd="1"/>', "x")
MIXED = reader_of('<poisson of="n" rate="1"/><normal of="x" mean="0" sd="1"/>', "n", "x")
ROWS = [[3, 0.5], [NAN, 2], [0, 1]]
COLUMNS = {"X": [0.5, 2, 1], "note": list("abc"), "n": [3, None, 0]}


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        [(3, 0.5), (None, 2), (0, 1)],
        np.asfortranarray(ROWS, np.float32),
        np.ma.masked_less([[3, 0.5], [-1, 2], [0, 1]], 0),
        np.array([(0.5, 3), (2, NAN), (1, 0)], [("x", float), ("n", float)]),
        COLUMNS,
        pd.DataFrame(COLUMNS, index=[7, 3, 5]),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pyarrow.table(COLUMNS),
    ],
)
def test_one_record_and_a_list_of_them(data):
    np.testing.assert_equal(contents(MIXED.encode(data)), {"seq1": ROWS})
    np.testing.assert_equal(contents(MIXED.encode([data, data])), {"seq1": ROWS, "seq2": ROWS})


@pytest.mark.parametrize(
    ("data", "records"),
    [
        (np.array([1, 2]), [[[1], [2]]]),
        (pd.Series([1, None], dtype="Int64"), [[[1], [NAN]]]),
        ([[1], [2]], [[[1], [2]]]),
        ([[1, 2], [3]], [[[1], [2]], [[3]]]),
        ([np.array([1]), np.array([2])], [[[1]], [[2]]]),
        (np.ones((2, 1, 1)), [[[1]], [[1]]]),
        ([pd.DataFrame({"x": []}), np.array([]), np.array([4])], [[], [], [[4]]]),
    ],
)
def test_records_of_one_column(data, records):
    np.testing.assert_equal(list(contents(LONE.encode(data)).values()), records)


def test_a_frame_gives_records_and_coordinates_from_columns_or_its_index():
    frame = pd.DataFrame({"chr": [2.0, 2.0, 10.0], "pos": [5, 9, 1], "x": [1, 2, 3]})
    for data in (frame, frame.set_index(["chr", "pos"]), frame.astype({"chr": "category"})):
        assert contents(LONE.encode(data)) == {"2": [[4, 5, 1], [8, 9, 2]], "10": [[0, 1, 3]]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((2, 3)), r"shape \(2, 3\), but must have .* 2 columns: 'n', 'x'"),
        ([np.ones((1, 2)), -np.ones((1, 2))], "record 1, row 0: column 'n': -1 is not a count"),
        ([[[1, 2], [3]]], "record 0: the rows are not all of one length"),
        ({"n": [1, "many"], "x": [1, 2]}, "row 1: column 'n': 'many' is not a number"),
        ({"n": [1], "x": [1, 2]}, "of one length"),
        ({"chr": [None], "n": [1], "x": [1]}, "row 0: column 'chr': the name is missing"),
        (["a.tsv", "b.tsv"], r"pass Path\('a.tsv'\)"),
        (np.array(3), "expected an array, a data frame or a Path"),
    ],
)
def test_a_fault_is_named_with_its_place(data, message):
    with pytest.raises(hmmc.InputError, match=message):
        MIXED.encode(data)


def test_an_array_is_not_binned():
    with pytest.raises(hmmc.InputError, match="bin is for tracks"):
        LONE.encode(np.ones(4), bin=2)
