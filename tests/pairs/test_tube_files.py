"""Reading tube files."""

import math
from pathlib import Path

import pytest
from hypothesis import given, settings

import hmmc
from support.texts import mutations

PAIR = "AAAACCCCGTTTTGGGG", "AAAACCCCTTTTGGGG"
WORDS = [">seq1&seq2", " radius:", "1", "\n", *"2 2 6 6\n", "10", " ", "11", " ", "14", " ", "15"]
TUBE = "".join(WORDS)


@pytest.fixture(scope="module")
def dna():
    return hmmc.compile("pairwise_dna")


def score(model, content):
    Path("tube").write_bytes(content if isinstance(content, bytes) else content.encode())
    return model.score([PAIR], tube="tube")[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_gives_the_same(folder, dna, encoding):
    saved = f"# a note\n\n{TUBE}".replace("\n", "\r\n").encode(encoding)
    assert score(dna, saved) == score(dna, TUBE) < dna.score([PAIR])[0]


@pytest.mark.parametrize(
    ("text", "warning"), [("", "holds no tube"), (">a&b\n1 1 2 2", "match no pair")]
)
def test_a_file_that_confines_nothing_gets_a_warning(folder, dna, text, warning):
    with pytest.warns(hmmc.HmmcWarning, match=warning):
        assert score(dna, text) == dna.score([PAIR])[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1 2 2", "tube:1: expected a header"),
        (">seq1&seq2\n1 1 2", "tube:2: expected four positions"),
        (">seq1&seq2\n0 1 2 2", "tube:2: positions count from 1"),
        (">seq1&seq2\n1 1 5 5\n4 6 7 7", "tube:3: lines must ascend"),
        (">seq1&seq2\n1 1 18 5", "has 17 and 16 letters"),
        (">seq1&seq2\n>seq1&seq2", "tube:2: .* has a tube already"),
    ],
)
def test_a_fault_is_named_with_its_line(folder, dna, text, message):
    with pytest.raises(hmmc.InputError, match=message):
        score(dna, text)


@settings(max_examples=300)
@given(text=mutations(WORDS, ["0", "-", "16", "17", "9" * 9, "9" * 30, ">", "&", "é", "\0", "\n"]))
@pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
def test_a_mutated_file_gives_a_score_or_our_own_error(folder, dna, text):
    try:
        confined = score(dna, text)
    except hmmc.HmmcError as error:
        assert str(error).startswith("tube") or "holds no path" in str(error)
    else:
        assert -math.inf < confined <= dna.score([PAIR])[0] + 1e-12
