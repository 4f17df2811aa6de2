"""HMMER3 profiles, against a forward pass worked from the profile's own text."""

import contextlib
import gzip
import math
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings

import hmmc
from hmmc.opening import load_spec
from support.hmmconverter import invoke, mutations

pytest.importorskip("pyhmmer")

EXAMPLES = Path("/usr/share/doc/hmmer/examples")
needs_examples = pytest.mark.skipif(
    not (EXAMPLES / "tutorial").is_dir(), reason="Debian's hmmer-examples is not installed"
)


def _line(*probabilities):
    return " ".join(f"{-math.log(p) + 0:.5f}" if p else "*" for p in probabilities)


TINY = f"""HMMER3/f [3.3 | Nov 2019]
NAME  tiny
ACC   XX001.2
DESC  Two columns & <no> more
LENG  2
ALPH  DNA
HMM   A C G T
      m->m m->i m->d i->m i->i d->m d->d
      {_line(0.25, 0.25, 0.25, 0.25)}
      {_line(0.8, 0.15, 0.05, 0.6, 0.4, 1, 0)}
    1 {_line(0.7, 0.1, 0.15, 0.05)} - - - - -
      {_line(0.1, 0.2, 0.3, 0.4)}
      {_line(0.7, 0.1, 0.2, 0.5, 0.5, 0.9, 0.1)}
    2 {_line(0.05, 0.1, 0.25, 0.6)} - - - - -
      {_line(0.4, 0.3, 0.2, 0.1)}
      {_line(0.9, 0.1, 0, 0.7, 0.3, 1, 0)}
//
"""


def forward(text, sequence):
    lines = [line.split() for line in text.partition("\nHMM ")[2].splitlines()]
    letters, body = lines[0], [line for line in lines[2:-1] if line[0] != "COMPO"]
    body = [
        [],
        *(line[1 : 1 + len(letters)] if k % 3 == 2 else line for k, line in enumerate(body)),
    ]
    rows = [[0 if field == "*" else math.exp(-float(field)) for field in line] for line in body]
    match, insert, moves = rows[::3], rows[1::3], rows[2::3]
    codes, last = list(map(letters.index, sequence)), len(moves) - 1

    @cache
    def rest(kind, k, i):
        """The probability of the letters from i on, after state k of this kind."""
        to_match, to_insert, to_delete = {
            "M": moves[k][:3],
            "I": (*moves[k][3:5], 0),
            "D": (moves[k][5], 0, moves[k][6]),
        }[kind]
        total = to_match * (i == len(codes)) if k == last else to_delete * rest("D", k + 1, i)
        if i < len(codes):
            total += to_insert * insert[k][codes[i]] * rest("I", k, i + 1)
            if k < last:
                total += to_match * match[k + 1][codes[i]] * rest("M", k + 1, i + 1)
        return total

    return math.log(rest("M", 0, 0))


def convert(text, *options):
    Path("family.hmm").write_bytes(text if isinstance(text, bytes) else text.encode())
    invoke("convert", "family.hmm", "-o", "family.xml", *options)
    return hmmc.compile("family.xml")


@pytest.mark.filterwarnings("error")
def test_a_profile_scores_and_trains_as_its_core_model(folder):
    model, data = convert(TINY), ["AT", "T", "GACTT", ""]
    assert model.states == ["I0", "M1", "I1", "D1", "M2", "I2", "D2"]
    assert model.score(data) == pytest.approx([forward(TINY, each) for each in data], abs=1e-4)
    assert (
        model.train(data, iterations=2, pseudocount=0.1).model.score(data).sum()
        > model.score(data).sum()
    )


def test_compression_and_windows_line_ends_change_nothing(folder):
    packed = gzip.compress(TINY.replace("\n", "\r\n").encode())
    assert dict(convert(packed).transitions) == dict(convert(TINY).transitions)


def test_one_of_several_profiles_is_chosen_by_name_or_accession(folder):
    both = TINY + TINY.replace("tiny", "other").replace("XX001", "XX002")
    with pytest.raises(hmmc.InputError, match=r"2 profiles .'tiny', 'other'.: choose one"):
        convert(both)
    with pytest.raises(hmmc.InputError, match="did you mean 'other'"):
        convert(both, "--name", "othre")
    assert convert(both, "--name", "other").name == convert(both, "--name", "XX002").name == "other"


def test_a_profile_that_is_cut_short_is_refused(folder):
    with pytest.raises(hmmc.InputError, match=r"family.hmm: profile 1 is damaged or cut short"):
        convert(TINY[:-90])
    assert not Path("family.xml").exists()


def test_a_missing_pyhmmer_says_what_to_install(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyhmmer.plan7", None)
    with pytest.raises(hmmc.HmmcError, match="pip install pyhmmer"):
        convert(TINY)


@settings(max_examples=150)
@given(text=mutations(TINY))
@pytest.mark.slow
def test_a_mutated_profile_converts_or_is_refused(folder, text):
    Path("family.hmm").write_text(text)
    converted = None
    with contextlib.suppress(hmmc.InputError):
        converted = invoke("convert", "family.hmm", "-o", "family.xml")
    assert converted is None or load_spec("family.xml").states


@needs_examples
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("file", "length"),
    [
        ("tutorial/globins4.hmm", 149),
        ("tutorial/MADE1.hmm", 80),
        ("testsuite/M1.hmm", 1),
        ("testsuite/RRM_1.hmm.gz", 71),
    ],
)
def test_hmmers_examples_convert(folder, file, length):
    invoke("convert", EXAMPLES / file, "-o", "family.xml")
    assert len(load_spec("family.xml").states) == 3 * length + 1


@needs_examples
def test_a_real_domain_scores_as_the_profile_says(folder):
    text = (EXAMPLES / "tutorial/fn3.hmm").read_text()
    rows = (line.split() for line in (EXAMPLES / "tutorial/fn3.sto").read_text().splitlines())
    domains = [row[1].replace(".", "") for row in rows if len(row) == 2 and row[0][0] != "#"][:3]
    wanted = [forward(text, domain) for domain in domains]
    assert len(wanted) == 3
    assert convert(text).score(domains) == pytest.approx(wanted, abs=2e-3)
