"""Sequences as Python objects."""

import array
import pickle
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import hmmc
from hmmc import InputError

CODES = [0, 5, 5, 2]
INTEGERS = ["i1", "u1", "i2", "u2", ">i4", "u4", "i8", "u8"]


class Column:
    """Like a pandas Series: iterable, and convertible to an array."""

    def __iter__(self):
        return iter(CODES)

    def __array__(self, dtype=None, copy=None):
        return np.array(CODES)


SEQUENCES = {
    "str": "1663",
    "spaced": " 1 6\n63\n",
    "bytes": b"1663",
    "bytearray": bytearray(b"1663"),
    "Seq": Seq("1663"),
    "SeqRecord": SeqRecord(Seq("1663")),
    "list": CODES,
    "tuple": tuple(CODES),
    "array.array": array.array("h", CODES),
    "array-like": Column(),
    **{dtype: np.array(CODES, dtype) for dtype in INTEGERS},
    "whole floats": np.array(CODES, float),
    "strided": np.repeat(CODES, 3)[::3],
    "reversed": np.array(CODES[::-1])[::-1],
    "column": np.array([CODES, CODES]).T[:, :1],
}


def codes_of(model, data):
    encoded = model.encode(data)
    return [encoded.codes(record).tolist() for record in range(len(encoded))]


@pytest.mark.parametrize("kind", SEQUENCES)
def test_every_kind_of_sequence_alone_or_among_others(casino, kind):
    assert codes_of(casino, SEQUENCES[kind]) == [CODES]
    assert codes_of(casino, (item for item in ["", SEQUENCES[kind]])) == [[], CODES]


def test_the_rows_of_a_matrix_are_records(casino):
    assert codes_of(casino, np.array([CODES, CODES])) == [CODES, CODES]
    assert codes_of(casino, np.array(["1663", "2"])) == [CODES, [1]]


@pytest.mark.parametrize("value", [-1, 6, 256, 1.5, float("nan"), 2**40])
def test_a_value_that_is_no_letter_is_refused_with_its_index(casino, value):
    with pytest.raises(InputError, match=f"'seq2', position 3: {value} at index 2 is not a whole"):
        casino.encode(["1", np.array([0, 1, value, 0])])


@pytest.mark.parametrize(
    "data", [None, 3, [None], np.array([True]), np.zeros((2, 2, 2), int), [[0, [1]]], {"1": "66"}]
)
def test_what_is_no_sequence_is_refused(casino, data):
    with pytest.raises(InputError, match="expected"):
        casino.encode(data)


def test_paths_and_sequences_mix_and_keep_their_names(casino, folder):
    Path("rolls.fa").write_text(">file\n16\n")
    data = casino.encode([Path("rolls.fa"), SeqRecord(Seq("6"), id="record"), "3"])
    assert data.names == ["file", "record", "seq3"]
    with pytest.raises(InputError, match=r"pass Path\('rolls.fa'\)"):
        casino.encode("rolls.fa")


def test_spooled_data_scores_the_same_and_pickles(casino):
    rolls = np.random.default_rng(0).integers(0, 6, (3, 5000))
    spooled = casino.encode(rolls, memory="8K")
    assert spooled.letters.file
    for data in (spooled, pickle.loads(pickle.dumps(spooled))):
        assert casino.score(data).tolist() == casino.score(rolls).tolist()


def test_data_encoded_for_another_alphabet_is_refused(casino):
    with pytest.raises(InputError, match="another alphabet"):
        casino.score(hmmc.compile("cpg_island").encode("ACGT"))
