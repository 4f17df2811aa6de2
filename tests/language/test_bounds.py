"""The label set `bounds` cuts runs into features and prolongs them, in a model that asks for it."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import hmmc
from hmmc.cli import main

# Each letter names its state. In "op", one word ends and the next begins, sharing three letters.
WORDS = """<hmm bounds="true" gaps="2">
<alphabet symbols="_ b m e o p"><ambiguous symbol="N" means="_ b m e o p"/></alphabet>
<start><to state="x" p="1"/></start>
<state name="_" emit="_" label="space"><to state="x" p="1"/></state>
<state name="b" emit="b" label="w"><label set="bounds">begin</label><to state="x" p="1"/></state>
<state name="m" emit="m" label="w"><to state="x" p="1"/></state>
<state name="e" emit="e" label="w"><label set="bounds">end</label><to state="x" p="1"/></state>
<state name="o" emit="o" label="w"><label set="bounds">end+1</label><to state="x" p="1"/></state>
<state name="p" emit="p" label="w"><label set="bounds">begin-2</label><to state="x" p="1"/></state>
<state name="x">{moves}</state>
{emissions}
</hmm>""".format(
    moves="".join(f'<to state="{letter}" p="1/6"/>' for letter in "_bmeop"),
    emissions="".join(f'<emission name="{letter}">{letter}=1</emission>' for letter in "_bmeop"),
)


def compiled(text):
    Path("words.xml").write_text(text)
    return hmmc.compile("words.xml")


def words(path):
    return [(start, end) for start, end, label in path.segments() if label == "w"]


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("_bmebme_", [(1, 4), (4, 7)]),
        ("bebebe", [(0, 2), (2, 4), (4, 6)]),
        ("bmbemme", [(0, 7)]),  # only an end that meets a beginning cuts
        ("_bmmopmme", [(1, 6), (3, 9)]),
        ("___pmo__", [(1, 7)]),
        ("_pmo", [(0, 4)]),  # not past the record's ends
        ("bmoNN_pme", [(0, 3), (5, 9)]),  # nor into a gap
    ],
)
def test_worked_features(folder, record, expected):
    paths = compiled(WORDS).decode(["me", record, "bm"])

    assert [words(path) for path in paths] == [[(0, 2)], expected, [(0, 2)]]
    assert words(pickle.loads(pickle.dumps(paths[1]))) == expected


@pytest.mark.parametrize("command", ["decode", "decode --method posterior", "sample"])
def test_a_record_of_many_chunks_gives_what_a_regular_expression_does(folder, command):
    record = "".join(np.random.default_rng(1).choice(list("_bbmeeop"), 300_000))
    Path("long.fa").write_text(f">long\n{record}\n")
    compiled(WORDS)

    assert main.run([*command.split(), "words.xml", "long.fa", "--label=w", "-o", "a.bed"]) == 0

    expected = [
        (max(m.start() - 2 * (m[0][0] == "p"), 0), min(m.end() + (m[0][-1] == "o"), len(record)))
        for m in re.finditer(r"[^_]+?(?:(?<=[eo])(?=[bp])|(?=_)|$)", record)
    ]
    lines = map(str.split, Path("a.bed").read_text().splitlines())
    assert [(int(line[1]), int(line[2])) for line in lines] == expected


def test_each_sequence_of_a_pair_is_cut(folder):
    model = compiled("""<hmm sequences="2" bounds="true"><alphabet symbols="a"/>
        <emission name="two" x="2" y="2">uniform</emission>
        <start><to state="s" p="1"/></start>
        <state name="s" emit="two" label="w">
          <label set="bounds">begin end begin end+1</label><to state="s" p="1"/>
        </state></hmm>""")

    [path] = model.decode(("aaaa", "aaaa"))

    assert path.segments() == [(0, 2, "w"), (2, 4, "w")]
    assert path.segments(sequence=1) == [(0, 3, "w"), (2, 4, "w")]


@pytest.mark.parametrize("other", ["end+1", "end-1", "edge"])
def test_without_the_attribute_the_set_is_an_ordinary_one(folder, other):
    [path] = compiled(WORDS.replace(' bounds="true"', "").replace("end+1", other)).decode("bebo_")

    assert words(path) == [(0, 4)]
    assert path.segments(label_set="bounds")[2:4] == [(2, 3, "begin"), (3, 4, other)]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("end+1", "end-1", 8, "state 'o' has the malformed bound 'end-1'"),
        (">begin<", ">start<", 5, "state 'b' has the malformed bound 'start'"),
        ("begin-2", "begin-" + "9" * 30, 9, "malformed bound"),
        ('"x">', '"x"><label set="bounds">end</label>', 10, "state 'x' reads no letter"),
        ('set="bounds"', 'set="bonds"', 1, "no state that reads has the label set 'bounds'"),
        ('bounds="true"', 'bounds="yes"', 1, "'yes'"),
    ],
)
def test_a_bad_bound_is_one_error_with_its_place(folder, old, new, line, cause):
    with pytest.raises(hmmc.ModelError) as raised:
        compiled(WORDS.replace(old, new))

    [error] = re.findall(r".*error: .*", str(raised.value))
    assert error.startswith(f"words.xml:{line}: ") and cause in error
