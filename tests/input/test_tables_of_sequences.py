"""Tables, frames and arrays that might pass for something else."""

import string
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from hmmc import HmmcWarning, InputError
from hmmc_runtime.io.dataset import encode_letters
from hmmc_runtime.structure.alphabet import Alphabet

DNA = Alphabet(tuple("ACGT"), ambiguous=(("N", (0, 1, 2, 3)),), preset="dna")
PROTEIN = Alphabet(tuple("ACDEFGHIKLMNPQRSTUVWXY"), preset="protein")
DIE = Alphabet(tuple("123456"))
WORDS = Alphabet(("rain", "sun"))
NAMED = [("actin", "MKVLA"), ("kinase", "WWG")]
UNNAMED = [("seq1", "MKVLA"), ("seq2", "WWG")]

pytestmark = pytest.mark.filterwarnings("error")


def records_of(data, alphabet, sequences=1):
    data = encode_letters(data, alphabet, sequences, 1 << 20)
    return [(name, alphabet.spell(data.codes(i))) for i, name in enumerate(data.names)]


@pytest.fixture
def read(folder):
    def read(text, alphabet=PROTEIN):
        Path("input").write_text(text)
        return records_of(Path("input"), alphabet)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "actin\tMKVLA\nkinase\tWWG\n",
        "actin,MKVLA*\nkinase,WWG*",
        ">actin one\tMKVLA\n>kinase\tWWG\n",
        "# made by hand\nactin\tMKVLA\t5\n\nkinase\tWWG\t3\n",
        "name sequence\nactin MKVLA\nkinase   WWG\n",
        "Sequence;ID\nMKVLA;actin\nWWG;kinase\n;\n",
        "Entry\tEntry Name\tLength\tSequence\nactin\tA_B\t5\tMKVLA\nkinase\tC, D\t3\tWWG\n",
        '"","id","note","seq"\n"1","actin","a,\nb","MKVLA"\n"2","kinase","","WWG"\n',
        '"id" "seq"\n"1" "actin" "MKVLA"\n"2" "kinase" "WWG"\n',
        "Table 1: results\n\n#gene\tchain\nactin\tMKVLA\nkinase\tWWG\n",
    ],
)
def test_a_table_gives_a_record_for_each_row(read, text):
    assert read(text) == NAMED


@pytest.mark.parametrize(
    ("text", "alphabet", "expected"),
    [
        ("sequence\nMKVLA\nWWG\n", PROTEIN, UNNAMED),
        ("peptide,score\nMKVLA,1.5\nWWG,2\n", PROTEIN, UNNAMED),
        ("r1\tACGT\nr2\t\nr3\tGG\n", DNA, [("r1", "ACGT"), ("r2", ""), ("r3", "GG")]),
        ("may\train sun\njune\tsun\n", WORDS, [("may", "rain sun"), ("june", "sun")]),
        ("id,sequence\n1,166\n2,43\n", DIE, [("1", "166"), ("2", "43")]),
    ],
)
def test_other_tables(read, text, alphabet, expected):
    assert read(text, alphabet) == expected


@pytest.mark.parametrize(
    ("text", "alphabet", "expected"),
    [
        ("1\t6\t6\t2\t3\n4\t4\t1\t2\t2\n", DIE, ["16623", "44122"]),
        ("1 6\n2 3\n", DIE, ["16", "23"]),
        ("MKV LAG W\nWWG MK\n", PROTEIN, ["MKVLAGW", "WWGMK"]),
        ("ACGT\tACGT\nGGGG\tTT\n", DNA, ["ACGTACGT", "GGGGTT"]),
        ("1\tacgt\n5\tgg\n", DNA, ["ACGT", "GG"]),
        ("rain\tsun\nsun\tsun rain\n", WORDS, ["rain sun", "sun sun rain"]),
        ("SEQ\nPEPTIDE\n", PROTEIN, ["SEQ", "PEPTIDE"]),
        (">P1;a\nMKVL\nWW*\n", PROTEIN, ["MKVLWW"]),
        (">a\tMKV\nWW\n", PROTEIN, ["WW"]),
    ],
)
def test_what_only_resembles_a_table_is_letters(read, text, alphabet, expected):
    assert [letters for _, letters in read(text, alphabet)] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr1\t1000\t6\t60\t61\n", r"this is an index \(.fai\)"),
        (" 2 5\nactin     MKVLA\nkinase    WWGKL\n", "this is PHYLIP"),
        (">P1;actin\nactin chain\nMKVLA*\n", "this is PIR"),
        ("r\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tFFFF\n", "this is SAM"),
        ("chr1\t1000\nchr2\t500\n", "table of 2 columns, but none holds sequences"),
        ("ACTIN\tMKVLA\nKINASE\tWWG\n", "columns 1 and 2 could each hold"),
        ("id\tseq\tsequence\na\tM\tK\n", "call the one to be read 'sequence'"),
        ("seq1 MKVLA\nseq2 WWG\n", "seems to begin with a name, such as 'seq1'"),
        ("\nid,seq\na,MK\nb,W\nc\n", "5: this row has 1 column, but the table has 2"),
        ('id,seq\na,MK\n"b,W\n', "3: the quotes"),
        ("id,seq\na,MK\nb,W!\n", "record 'b', position 2: '!'"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(InputError, match=f"^input:.*{message}"):
        read(text)


def test_a_first_word_that_may_be_a_name_is_warned_of(read):
    with pytest.warns(HmmcWarning, match="begin with a name, such as 'actin'"):
        read("actin MKVLA\nkinase WWG\n")


@pytest.mark.parametrize("kind", [pd.DataFrame, pa.table])
def test_a_frame_gives_a_record_for_each_row(kind):
    names, chains = map(list, zip(*NAMED, strict=True))
    assert records_of(kind({"sequence": chains}), PROTEIN) == UNNAMED
    assert records_of([kind({"n": [5, 3], "id": names, "aa": chains})], PROTEIN) == NAMED
    assert records_of(kind({"sequence": chains})["sequence"], PROTEIN) == UNNAMED
    assert records_of(kind({"x": chains[:1], "y": chains[1:]}), PROTEIN, 2) == UNNAMED
    assert records_of(kind({"code": [0, None, 3]}), DNA) == [("seq1", "ANT")]
    with pytest.raises(InputError, match="which of the columns 'x', 'y'"):
        records_of(kind({"x": chains, "y": chains}), PROTEIN)
    with pytest.raises(InputError, match=r"'kinase': expected .* not a missing value"):
        records_of(kind({"id": names, "seq": ["MK", None]}), PROTEIN)


def test_the_index_of_a_frame_names_its_records():
    assert records_of(pd.DataFrame(NAMED, columns=["a", "seq"]).set_index("a"), PROTEIN) == NAMED


@pytest.mark.parametrize(
    "data",
    [
        np.ma.array([0, -9, 3], mask=[0, 1, 0]),
        np.ma.array([[0, 1, 3]], mask=[[0, 1, 0]]),
        np.ma.masked_invalid([[0], [np.nan], [3]]),
        [np.ma.array(list("A?T"), mask=[0, 1, 0])],
        [0, None, 3],
        [0, np.ma.masked, 3],
        [["A", None, "T"]],
        pd.Series([0, None, 3], dtype="Int64"),
        pa.array([0, None, 3]),
        np.array([[[1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]]]),
    ],
)
def test_a_masked_letter_is_unknown(data):
    assert records_of(data, DNA) == [("seq1", "ANT")]


def test_a_masked_letter_is_summed_over_in_an_alphabet_without_a_code_for_it(casino):
    each = casino.score([[5, face, 5] for face in range(6)])
    [masked] = casino.score(np.ma.array([5, 0, 5], mask=[0, 1, 0]))
    assert masked == pytest.approx(np.logaddexp.reduce(each), rel=1e-12)


def test_one_hot_rows_are_one_record():
    text = "GATTACAGATTACA"
    rows = np.array([[letter == each for each in "ACGT"] for letter in text])
    dummies = pd.get_dummies(list(text)).iloc[:, ::-1]
    for data in (rows, rows.astype(int), rows.astype(float).tolist(), [1.0 * rows], dummies):
        assert records_of(data, DNA) == [("seq1", text)]
    with pytest.warns(HmmcWarning, match="read as records, but look one-hot"):
        assert records_of(rows[:2].astype(int), DNA) == [("seq1", "AACA"), ("seq2", "CAAA")]
    with pytest.raises(InputError, match=r"position 2: expected a one-hot row, not \[0, 2, 0, 0\]"):
        records_of([np.diag([1, 2, 1, 1])], DNA)


def test_training_on_records_of_one_letter_warns(casino, folder):
    Path("rolls").write_text("1\n6\n6\n")
    for data in (list("166"), Path("rolls")):
        with pytest.warns(HmmcWarning, match="none of the 3 records has more than one letter"):
            casino.train(data, iterations=0)


@pytest.mark.parametrize(
    "text",
    [
        'actin\tMKVLA\t"IIII\nkinase\tWWG\tII"\n',
        'actin\tMKVLA\t"IIII\nkinase\tWWG\tIII\n',
        'name\tnote\tsequence\nactin\t"big" one\tMKVLA\nkinase\t5" long\tWWG\n',
        'name\tnote\tsequence\n"actin"\t"a\t""b"""\t"MKV\nL\nA\n"\nkinase\t"two\nlines"\tWWG\n',
        "id\tsignal_peptide\tprotein\nactin\tyes\tMKVLA\nkinase\tnay\tWWG\n",
        "ID,AA\nactin,MKVLA\nkinase,WWG\n",
        "NAME\tEPITOPE\nactin\tMKVLA\nkinase\tWWG\n",
        ",0\nactin,MKVLA\nkinase,WWG\n",
    ],
)
def test_stray_quotes_and_other_titles(read, text):
    assert read(text) == NAMED


def test_a_short_title_may_be_a_sequence(read):
    assert read("r1\tAA\nr2\tACG\n", DNA) == [("r1", "AA"), ("r2", "ACG")]
    assert read("dna\nAA\nACG\n", DNA) == [("seq1", "AA"), ("seq2", "ACG")]


def test_numbers_may_name_the_rows(read):
    assert read("7\tAA\n2\tACG\n", DNA) == [("7", "AA"), ("2", "ACG")]


def test_words_under_a_header_are_no_proteins(read):
    with pytest.raises(InputError, match="a table with the columns 'Entry', 'Reviewed', 'Length'"):
        read("Entry\tReviewed\tLength\nP12345\treviewed\t100\nP22222\tunreviewed\t200\n")


def test_a_short_title_does_not_outweigh_the_content(read):
    assert read(f"id,pos,aa,protein\nP1,1,M,{'MKVLA' * 5}\n") == [("P1", "MKVLA" * 5)]


def test_a_quote_that_is_left_open_within_a_row_is_refused(read):
    with pytest.raises(InputError, match="input:3: the quotes of this row do not match"):
        read('id\tnote\tsequence\nw\tok\tMK\nx\t"from\tA\nto\tD"\tMKV\n')


def test_a_name_beside_a_sequence_is_no_part_of_it():
    with pytest.warns(HmmcWarning, match="'kinase' is read as the name"):
        assert records_of(dict(NAMED[1:]).items(), PROTEIN) == NAMED[1:]
    for form in (list, np.array):
        assert records_of(form([("r1 first", "ACG")]), DNA) == [("r1", "ACG")]
        assert records_of(form([("A", "C")]), DNA) == [("seq1", "AC")]


@pytest.mark.parametrize("form", [list, tuple])
def test_two_codons_are_still_joined(form):
    with pytest.warns(HmmcWarning, match="'ATG' is joined to the text beside it"):
        assert records_of([form(["ATG", "TAA"])], DNA) == [("seq1", "ATGTAA")]


def test_the_rows_of_a_frame_may_be_records():
    frame = pd.DataFrame(NAMED, columns=["id", "seq"])
    for rows in ([row for _, row in frame.iterrows()], list(frame.to_records())):
        assert records_of(rows, PROTEIN) == NAMED
        assert records_of(rows[0], PROTEIN) == NAMED[:1]


@pytest.mark.parametrize("titles", ["ref read", "reference sequence", "dna target"])
def test_each_row_of_two_columns_is_a_pair(titles):
    frame = pd.DataFrame([("ACG", "AG"), ("TT", "TCT")], columns=titles.split())
    assert [text for _, text in records_of(frame, DNA, 2)] == ["ACG", "AG", "TT", "TCT"]


def test_the_first_column_of_a_frame_names_its_rows():
    assert records_of(pd.DataFrame(NAMED, columns=["transcript", "sequence"]), PROTEIN) == NAMED


def test_a_list_of_one_hot_arrays_is_warned_of():
    with pytest.warns(HmmcWarning, match="look one-hot"):
        assert len(records_of(list(np.eye(4, dtype=int)[np.arange(60) % 4]), DNA)) == 60


def test_numbers_that_count_the_letters_name_nothing(read):
    assert read("1\tACGT\n5\tGGC\n8\tA\n", DNA) == [
        ("seq1", "ACGT"),
        ("seq2", "GGC"),
        ("seq3", "A"),
    ]


@pytest.mark.parametrize("line", ["my name is sam", "read the text", "a sequence of words"])
def test_prose_has_no_header(read, line):
    found = read(f"{line}\n{line}\n", Alphabet(tuple(string.ascii_lowercase)))
    assert [text for _, text in found] == [line.replace(" ", "")] * 2


@pytest.mark.parametrize("header", ["SEQUENCE SCALE", "SEQUENCE SCALE RANK", "peptide allele"])
def test_a_header_that_spells_a_protein_is_no_prose(read, header):
    cells = " 1" * header.count(" ")
    text = f"{header}\nMKVLA{cells}\nWWG{cells}\n"
    assert read(text, Alphabet(tuple(string.ascii_uppercase), preset="protein")) == UNNAMED


def test_numbers_before_a_comma_are_always_names(read):
    assert read("0,ACGT\n4,GGCA\n", DNA) == [("0", "ACGT"), ("4", "GGCA")]
