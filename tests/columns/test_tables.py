"""Tables as other programs save them, read without a kernel."""

import gzip
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import hmmc
from hmmc_runtime.io import files

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error")]

NAN = float("nan")


def reader_of(emission, *columns, alphabet=""):
    """A model of one state. `encode` builds no C."""
    declared = "".join(f'<column name="{column}"/>' for column in columns)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "reader.xml")).write_text(
            f'<hmm name="reader" version="1">{alphabet}{declared}'
            f'<emission name="e">{emission}</emission><start><to state="s" p="1"/></start>'
            '<state name="s" emit="e"><to state="s" p="1"/></state></hmm>'
        )
        return hmmc.compile(path)


def contents(data):
    """The rows of each record, after their start and end if they have any."""
    rows = data.rows.read(0, len(data.rows))
    if data.coordinates:
        rows = np.column_stack([data.coordinates.read(0, len(rows)), rows])
    parts = np.split(rows, data.offsets[1:])[:-1]
    return {name: part.tolist() for name, part in zip(data.names, parts, strict=True)}


MIXED = reader_of('<poisson of="n" rate="1"/><normal of="x" mean="0" sd="1"/>', "n", "x")
LONE = reader_of('<normal of="x" mean="0" sd="1"/>', "x")
MARKS = reader_of('<bernoulli of="a b" p="0.5 0.5"/>', "a", "b")
CLEAN = "chrom\tstart\tend\tn\tx\nc1\t0\t10\t3\t0.5\nc1\t10\t100000\tNA\t-1.25\nc2\t5\t8\t0\t\n"
EXPECTED = {"c1": [[0, 10, 3, 0.5], [10, 100000, NAN, -1.25]], "c2": [[5, 8, 0, NAN]]}
FROM_R = '"1" "c1" 0 10 3 0.5\n"2" "c1" 10 1e+05 NA -1.25\n"3" "c2" 5 8 0 NA\n'
R_HEADER = '"chrom" "start" "end" "n" "x"\n'
COMMAS = CLEAN.replace("\t", ",")


def read(model, text, name="t.txt", **options):
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return contents(model.encode(Path(name), **options))


FORMS = {
    "write.table": R_HEADER + FROM_R,
    "write.table unquoted": (R_HEADER + FROM_R).replace('"', "").replace(" ", "\t"),
    "write.csv": ('"" ' + R_HEADER + FROM_R).replace(" ", ","),
    "write.csv2": ('"" ' + R_HEADER + FROM_R).replace(" ", ";").replace(".", ","),
    "GRanges": "seqnames start end width n x\nc1 1 10 10 3 .5\n"
    "c1 11 1e5 99990 . -1.25\nc2 6 8 3 0 .",
    "pandas index": "," + COMMAS.replace("\nc", "\n7,c").replace(",3,", ",3.0,"),
    "decimal commas and tabs": CLEAN.replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d)\.(\d+)", r'"\1,\2"', COMMAS),
    "title": "Values of n, x\n\n" + COMMAS,
    "padded title": "Run 3,,,,\nDate,2024,,,\nLane,2,,,\n,,,,\n" + COMMAS + ",,,,\n,,,,\n",
    "sep=": "sep=;\n" + CLEAN.replace("\t", ";"),
    "comments": "# n x\n## by me\n#" + CLEAN.replace("\nc2", "\n\n# next\nc2"),
    "deepTools": "#'chr'\t'start'\t'end'\t'n'\t'x'\n" + CLEAN.partition("\n")[2],
    "letter case": CLEAN.replace("chrom\tstart\tend\tn\tx", "CHR\tStart\tEnd\tN\t X "),
    "spaces": COMMAS.replace(",", " , "),
    "aligned": "  " + CLEAN.replace("\t\n", "\tNaN \n").replace("\t", "    "),
    "closing delimiter": COMMAS.replace("\n", ",\n").replace("x,", "x"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_as_the_clean_one(form):
    np.testing.assert_equal(read(MIXED, FORMS[form]), EXPECTED)


@pytest.mark.parametrize(
    "text",
    [
        "x\n1.5\n\n-2\n",
        "1.5\nNA\n-2",
        "1,5\n#N/A\n\N{MINUS SIGN}2\n\n\n",
        'x\n1.5\n""\n-2\n',
        ",x\n0,1.5\n1,\n2,-2.0\n",
        '"x"\n"1" 1.5\n"2" NA\n"3" -2\n',
        "x\n1 1.5\n2 NA\n3 -2\n",
        "x\na\t1.5\nb\tNA\nc\t-2\n",
        "Height, x\nX\n1,5\n.\n-2\n",
    ],
)
def test_one_column(text):
    np.testing.assert_equal(read(LONE, text), {"seq1": [[1.5], [NAN], [-2]]})


def test_a_last_line_without_its_end_still_shows_the_form():
    assert read(LONE, '"x"\n"1" 7') == {"seq1": [[7]]}
    assert read(LONE, "track type=bedGraph\nc 1 2 7") == {"c": [[1, 2, 7]]}


def test_headers_are_mapped_and_positions_count_from_1():
    headers = {"x": "log 2", "chrom": "scaffold", "position": "bp"}
    found = read(LONE, "scaffold,bp,x,log 2\n1,0,9,1\n1,7,9,2\n", columns=headers)
    assert found == {"1": [[0, 1, 1], [6, 7, 2]]}


def test_a_column_of_the_model_is_no_coordinate():
    model = reader_of('<poisson of="pos neg" rate="1 1"/>', "pos", "neg")
    assert read(model, "pos,neg\n5,1\n0,2\n") == {"seq1": [[5, 1], [0, 2]]}


def test_symbols_and_truth_values():
    calls = reader_of('<categorical of="g" p="0.5 0.5"/>', 'g" symbols="AA AB')
    for text in ("g\nAB\nNA\naa\n", "AB\n.\nAA\n"):
        np.testing.assert_equal(read(calls, text), {"seq1": [[1], [NAN], [0]]})
    assert read(MARKS, "a,b\nTRUE,0\nFalse,1\n") == {"seq1": [[1, 0], [0, 1]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,x\n1,2\n\n-1,2\n", ":4: column 'n': -1 is not a count"),
        ("Title\nN;x\n1,5;2\n", ":3: column 'N': 1.5 is not a count"),
        ("n,x\n1,inf\n", ":2: column 'x': inf is not a finite"),
        ("n,y\n1,2\n", ":1: there is no column 'x', but only 'n', 'y'"),
        ("Title\na,b\n1,2\n", ":2: there is no column 'n', but only 'a', 'b'"),
        ("1,2\n3,4\n", ":1: the table needs a header"),
        ("n,x,x\n1,2,3\n", ":1: 2 columns are named 'x'"),
        ("chr,n,x\na,1,1\nb,1,1\na,1,1\n", ":4: column 'chr': 'a' comes back"),
        ("chr,n,x\na,1,1\nNA,1,1\n", ":3: column 'chr': the name is missing"),
        ("chr,n,x\na,1,1\nTotal,1,1\n", ":3: column 'chr': 'Total' looks like .* sums"),
        ("n,x\n1,2\n1\n", ":3: the line has 1 column, and the table 2"),
        ("n,x\n1,2,5\n", ":2: the line has 3 columns, and the table 2; if commas are decimal"),
        ("n,x\n1,2\n#DIV/0!,2\n", ":3: column 'n': '#DIV/0!' is not a number"),
        ("n\tx\n1,234\t2\n", ":2: column 'n': '1,234' is not a number; .* thousands"),
        ("n;x\n1;0,5\n1;1.234\n", ":3: column 'x': '1.234' has a point"),
        ("n;x\n2.000;0,5\n", ":2: column 'n': '2.000' has a point"),
        ('n,x,note\n1,2,"oops\n3,4,fine\n', ":2: a quote is not closed"),
        ("start,end,n,x\n5,5,1,1\n", ":2: column 'end': the end, 5, is not past the start"),
        ("pos,n,x\n1.5,1,1\n", ":2: column 'pos': 1.5 is not a position"),
    ],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(hmmc.InputError, match="^t.txt" + message):
        read(MIXED, text)


def test_successes_above_trials():
    with pytest.raises(
        hmmc.InputError, match=r"t.txt:3: column 'methylated': 5 successes .* 4 tri"
    ):
        read(hmmc.compile("methylation"), "total,methylated\n4,4\n4,5\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [("pos,x\n5,1\n4,1\n3,1\n", ":3: .* steps back"), ("start,x\n5,1\n", "'start' alone")],
)
def test_odd_coordinates_warn_once(text, message):
    with pytest.warns(hmmc.HmmcWarning, match=message) as caught:
        read(LONE, text)
    assert len(caught) == 1


def test_rows_and_line_numbers_carry_over_chunks(monkeypatch):
    monkeypatch.setattr(files, "CHUNK_BYTES", 50_000)
    rows = np.arange(40_000)
    frame = pd.DataFrame({"chr": rows // 7001, "pos": rows + 1, "n": rows % 9, "x": rows / 8})
    text = frame.to_csv(sep=";", decimal=",", lineterminator="\r\n")

    found = read(MIXED, text, memory="1M")

    assert [len(each) for each in found.values()] == [7001] * 5 + [4995]
    assert_array_equal(np.concatenate([*found.values()]).T, [rows, rows + 1, rows % 9, rows / 8])
    with pytest.raises(hmmc.InputError, match="txt:40002: column 'n'"):
        read(MIXED, text + "0;5;50000;-1;0")


def test_chromhmm_files():
    text = "K562\tchr11\nb\tother\ta\n0\t0\t1\n2\t1\t0\n1\t2\t2"
    expected = [[0, 200, 1, 0], [200, 400, 0, NAN], [400, 600, NAN, 1]]
    np.testing.assert_equal(read(MARKS, text), {"chr11": expected})
    resaved = re.sub(r"(\w+)", r'"\1"', text).replace("\t", ";").replace("\n", ";\n") + ";\n;;;"
    np.testing.assert_equal(read(MARKS, resaved, "a_binary.txt"), {"chr11": expected})
    assert read(MARKS, text, bin=50)["chr11"][2][:2] == [100, 150]


def test_a_count_of_2_is_not_missing():
    head = "K562\tchr11\nn\tx\n" + "2\t0\n" * 300
    assert read(MIXED, head + "12\t2", "a_signal.txt")["chr11"][-1] == [60_000, 60_200, 12, 2]
    assert read(MIXED, head + "12\t2") == read(MIXED, head + "12\t2", "a_signal.txt")
    with pytest.raises(hmmc.InputError, match=r"txt:303: column 'n': .* ChromHMM"):
        read(MIXED, head + "12\t2", "a_binary.txt")


@pytest.mark.parametrize("model", [MIXED, LONE], ids=["counts", "reals"])
@pytest.mark.parametrize("title", ["Sample\tNA12878\n", "Site\tChristchurch\n"])
def test_a_title_of_two_cells_does_not_make_genotypes_marks(model, title):
    table = "n\tx\n0\t2\n2\t1\n"
    assert read(model, title + table) == read(model, table)


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
def test_the_header_of_savetxt(delimiter):
    rows = [[3, 0.5], [0, -2]]
    np.savetxt("t.txt", rows, delimiter=delimiter, header=f"a note\nn{delimiter}x")
    assert contents(MIXED.encode(Path("t.txt"))) == {"seq1": rows}


def test_a_comment_in_one_column_is_no_row_and_a_blank_is():
    text = "x\n1\n# note\n\n#N/A\n## more\n2\n"
    np.testing.assert_equal(read(LONE, text), {"seq1": [[1], [NAN], [NAN], [2]]})
    with pytest.raises(hmmc.InputError, match="txt:8: column 'x': '#NV'"):
        read(LONE, text + "#NV\n")
    assert read(LONE, "x\n# nothing\n") == {"seq1": []}


def test_a_bedgraph_with_a_header_takes_bins():
    text = "#chrom\tstart\tend\tx\nc\t0\t100\t1\nc\t100\t300\t2\n"
    assert read(LONE, text, bin=100) == {"c": [[0, 100, 1], [100, 200, 2], [200, 300, 2]]}
    with pytest.raises(hmmc.InputError, match="not for a table"):
        read(LONE, "#chrom\tpos\tx\ty\nc\t10\t30\t7\n", bin=100)


def test_a_list_of_masked_rows_keeps_its_mask():
    rows = list(np.ma.masked_equal([[1, 2], [3, -999], [0, 1]], -999))
    np.testing.assert_equal(contents(MIXED.encode(rows)), {"seq1": [[1, 2], [3, NAN], [0, 1]]})


@pytest.mark.parametrize("header", ["log2 ratio", "Log2.Ratio", "#log2_ratio"])
def test_a_header_matches_a_name_that_cannot_have_its_spaces(folder, header):
    model = reader_of('<normal of="log2_ratio" mean="0" sd="1"/>', "log2_ratio")
    (folder / "ratios.tsv").write_text(f"{header}\tother\n0.5\t1\n-2\t1\n")
    assert model.encode(folder / "ratios.tsv").rows.read(0, 2).tolist() == [[0.5], [-2]]


def test_a_comment_that_may_be_a_row_is_warned_of():
    model, path = reader_of('<normal of="x" mean="0" sd="1"/>', "x"), Path("rows.tsv")
    path.write_text('id\tx\n"#1"\t0.5\n#id\tx\n# 2\t1\n3\t1.5\n')
    assert model.encode(path).lengths.tolist() == [2]

    path.write_text("id\tx\n3\t1.5\n#1\t0.5\n")
    with pytest.warns(hmmc.HmmcWarning, match="rows.tsv:3: .* put '#1' and its like in quotes"):
        model.encode(path)
