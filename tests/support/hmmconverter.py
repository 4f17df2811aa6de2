"""Small models in HMMConverter's dialect, running them, and their meaning by enumeration."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from hypothesis import strategies as st
from typer.testing import CliRunner

from hmmc.cli.app import make_app


def invoke(*arguments):
    """In this process. hmmc's own errors are raised."""
    result = CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def run_in(source, target, xml="model.xml", **options):
    """The scores that `hmmc run` prints."""
    flags = [f"--{name}={value}" for name, value in options.items()]
    lines = invoke("run", f"{source}/", f"{target}/", xml, *flags).stdout.splitlines()
    return [float(line.removeprefix("log_odds score    = ")) for line in lines]


def records(*sequences):
    return "".join(f">s{k} 1-{len(text)}\n{text}\n" for k, text in enumerate(sequences, 1))


@dataclass(frozen=True)
class Meaning:
    """Each state's (xdim, ydim, words), and the transitions. State 0 is Start; the last is End."""

    states: dict
    moves: dict

    def paths(self, x, y="", weight=lambda state, i, j: 1, at=(0, 0, 0)):
        """Every path as its probability and its steps: source, target and word."""
        state, i, j = at
        if state == len(self.states) + 1 and (i, j) == (len(x), len(y)):
            yield 1.0, ()
        for (source, target), p in self.moves.items():
            dx, dy, words = self.states.get(target, (0, 0, {"": 1}))
            word = x[i : i + dx] + y[j : j + dy]
            if source == state and len(word) == dx + dy:
                step = p * words.get(word, 0) * weight(target, i + dx, j + dy)
                for rest, steps in (
                    self.paths(x, y, weight, (target, i + dx, j + dy)) if step else ()
                ):
                    yield step * rest, ((source, target, word), *steps)

    def best(self, *sequences, **options):
        """The score and the states of the best path."""
        probability, steps = max(self.paths(*sequences, **options))
        return math.log(probability), [0, *(target for _, target, _ in steps)]

    def counts(self, data, viterbi=False, **options):
        """Of (source, target) and of (state, word); and the log likelihood."""
        counts, log_likelihood = Counter(), 0.0
        for item in data:
            paths = list(self.paths(*([item] if isinstance(item, str) else item), **options))
            paths = [max(paths)] if viterbi else paths
            total = sum(probability for probability, _ in paths)
            log_likelihood += math.log(total)
            for probability, steps in paths:
                for source, target, word in steps:
                    counts[source, target] += probability / total
                    counts[target, word] += probability / total
        return counts, log_likelihood


@dataclass(frozen=True)
class Case:
    """The text of each input file."""

    files: dict

    def having(self, **texts):
        return replace(self, files=self.files | {f"{k}.txt": text for k, text in texts.items()})

    def edited(self, old, new, file="model.xml"):
        assert old in self.files[file]
        return replace(self, files=self.files | {file: self.files[file].replace(old, new)})

    def training(self, algorithm, *sequences, files="", free=""):
        block = TRAINING.format(algorithm=algorithm, files=files, free=free)
        return self.edited("</sequence_analysis>", block).having(training=records(*sequences))

    def write(self):
        """Into in/ under the working folder, with an empty out/ beside it."""
        for folder in ("in", "out"):
            Path(folder).mkdir(exist_ok=True)
            for old in Path(folder).iterdir():
                old.unlink()
        for name, text in self.files.items():
            Path("in", name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return Path("in/model.xml")

    def run(self, **options):
        self.write()
        return run_in("in", "out", **options)


def output(name):
    return Path("out", name).read_bytes().decode()


def decoded_states(name="result_1.txt"):
    blocks = output(name).split("-" * 62 + "\n")[:-1]
    return [[int(line.split("\t")[1]) for line in block.splitlines()[1:]] for block in blocks]


def trained_tables():
    rows = (
        [line.split("\t") for line in block.splitlines()] for block in output("e.txt").split("\n\n")
    )
    return [{word: float(p) for word, p, *_ in block[1:]} for block in rows]


def table_text(k, words, header=""):
    lines = [f"EP.{k} {len(next(iter(words)))} {header}", *(f"{w} {p}" for w, p in words.items())]
    return "\n".join(lines) + "\n\n"


TRAINING = """<parameter_training>
  <input_files SeqFile="training.txt" {files}/>
  <algorithm MaxVolume="1000" {algorithm}/>
  <output_files XMLFile="trained.xml" EProbFile="e.txt" TProbFile="t.txt"/>
  {free}
</parameter_training>
</sequence_analysis>"""

_ANALYSIS = """<sequence_analysis>
<sequence_decoding>
  <input_files SeqFile="sequences.txt"/>
  <algorithm alg="0" MaxVolume="1000"/>
  <output_files OutFile="result.txt"/>
</sequence_decoding>
</sequence_analysis>
</HMMConverter>
"""

FAIR, BENT = {"H": 0.5, "T": 0.5}, {"H": 0.9, "T": 0.1}
COINS = Case(
    {
        "model.xml": """<?xml version="1.0"?>
<HMMConverter>
<model>
<Model_Type name="two coins"/>
<Alphabets set="HT"/>
<Emission_Probs id="EP" size="2" file="emissions.txt"/>
<Transition_Probs id="FTP" size="2" file="parameters.txt"/>
<Annotation_Labels><Annotation_Label name="Coin" score="1">
  <label name="fair"/><label name="bent"/><label name="lost"/>
</Annotation_Label></Annotation_Labels>
<States>
  <State id="S.0" name="Start"/>
  <State id="S.1" name="F" xdim="1" special="1"><Coin><label idref="Coin.0"/></Coin></State>
  <State id="S.2" name="B" xdim="1" special="1"><Coin><label idref="Coin.1"/></Coin></State>
  <State id="S.3" name="End"/>
</States>
<Transitions>
  <from idref="S.0"><to idref="All" exp="1/2"/></from>
  <from idref="S.1">
    <to idref="S.1" exp="0.6"/>
    <to idref="S.2" exp="0.3"/>
    <to idref="S.3" exp="0.1"/>
  </from>
  <from idref="S.2">
    <to idref="S.1" exp="FTP.0*(1-FTP.1)"/>
    <to idref="S.2" exp="(1-FTP.0)*(1-FTP.1)"/>
    <to idref="S.3" exp="FTP.1"/>
  </from>
</Transitions>
</model>
"""
        + _ANALYSIS,
        "emissions.txt": table_text(0, FAIR) + table_text(1, BENT),
        "parameters.txt": "FTP.0 leave 0.25\nFTP.1 0.2\n",
        "sequences.txt": records("HHHHHT", "TTHT"),
    }
)
COINS_MEAN = Meaning(
    {1: (1, 0, FAIR), 2: (1, 0, BENT)},
    {(0, 1): 0.5, (0, 2): 0.5, (1, 1): 0.6, (1, 2): 0.3, (1, 3): 0.1}
    | {(2, 1): 0.2, (2, 2): 0.6, (2, 3): 0.2},
)


def _rows(moves):
    return "".join(
        f'<from idref="S.{source}">'
        + "".join(f'<to idref="S.{target}" exp="{p}"/>' for (_, target), p in row)
        + "</from>\n"
        for source, row in itertools.groupby(moves.items(), key=lambda move: move[0][0])
    )


def _words(dim, weight):
    return {"".join(word): weight(*word) for word in itertools.product("ABC", repeat=dim)}


# Three letters, silent states out of order, and every way to derive emissions.
_WEIGHTS = {word: k**3 % 29 + 1 for k, word in enumerate(_words(3, lambda *_: 0))}
TRIPLE = {word: weight / sum(_WEIGHTS.values()) for word, weight in _WEIGHTS.items()}
SINGLE = {"A": 0.2, "B": 0.3, "C": 0.5}
WORDS_MEAN = Meaning(
    {
        1: (1, 0, SINGLE),
        2: (0, 0, {"": 1}),
        3: (2, 0, _words(2, lambda a, b: sum(TRIPLE[b + m + a] for m in "ABC"))),
        4: (
            2,
            0,
            _words(2, lambda a, b: SINGLE[a] * sum(p for w, p in TRIPLE.items() if w[1] == b)),
        ),
        5: (1, 0, SINGLE),
        6: (0, 0, {"": 1}),
    },
    {
        (0, 6): 1,
        (1, 6): 0.7,
        (1, 7): 0.3,
        (2, 3): 0.45,
        (2, 4): 0.55,
        (3, 5): 0.2,
        (3, 6): 0.6,
        (3, 7): 0.2,
    }
    | {
        (4, 1): 0.35,
        (4, 6): 0.5,
        (4, 7): 0.15,
        (5, 5): 0.4,
        (5, 6): 0.6,
        (6, 1): 0.17,
        (6, 2): 0.83,
    },
)
WORDS = Case(
    {
        "model.xml": f"""<HMMConverter><model>
<Model_Type name="words"/><Alphabets set="ABC"/>
<Emission_Probs id="EP" size="2" file="emissions.txt"/>
<States>
<State id="S.0" name="Start"/>
<State id="S.1" name="one" xdim="1"><State_Emission_Probs GetFrom="S.5"/></State>
<State id="S.2" name="hub"/>
<State id="S.3" name="turned" xdim="2"><State_Emission_Probs SumOver="1">
  <SumOver From="EP.0" FromPos="2 0" ThisPos="0 1"/></State_Emission_Probs></State>
<State id="S.4" name="mixed" xdim="2"><State_Emission_Probs SumOver="1" Product="1">
  <SumOver From="EP.0" FromPos="1" ThisPos="1"/>
  <Product From="S.1" FromPos="0" ThisPos="0"/></State_Emission_Probs></State>
<State id="S.5" name="end" xdim="1"><State_Emission_Probs GetFrom="EP.1"/></State>
<State id="S.6" name="hub"/>
<State id="S.7" name="End"/>
</States>
<Transitions>
{_rows(WORDS_MEAN.moves)}</Transitions>
</model>
{_ANALYSIS}""",
        "emissions.txt": table_text(0, TRIPLE) + table_text(1, SINGLE),
        "sequences.txt": records("ABCCB", "CAABCB", "BA"),
    }
)

# Both gap states use one table.
MATCH = {a + b: 0.22 if a == b else 0.01 for a in "ACGT" for b in "ACGT"}
GAP = {"A": 0.1, "C": 0.2, "G": 0.3, "T": 0.4}
PAIR_MEAN = Meaning(
    {1: (1, 1, MATCH), 2: (1, 0, GAP), 3: (0, 1, GAP)},
    {(0, 1): 0.6, (0, 2): 0.23, (0, 3): 0.17, (1, 1): 0.7, (1, 2): 0.13, (1, 3): 0.07, (1, 4): 0.1}
    | {(2, 1): 0.5, (2, 2): 0.31, (2, 4): 0.19, (3, 1): 0.41, (3, 3): 0.37, (3, 4): 0.22},
)
PAIR = Case(
    {
        "model.xml": f"""<HMMConverter><model>
<Model_Type name="pair" pair="1"/><Alphabets set="ACGT"/>
<Emission_Probs id="EP" size="2" file="emissions.txt"/>
<Annotation_Labels><Annotation_Label name="Kind">
  <label name="upper"/><label name="lower"/><label name="in gap"/>
</Annotation_Label></Annotation_Labels>
<States>
<State id="S.0" name="Start"/>
<State id="S.1" name="M" xdim="1" ydim="1" special="1">
  <Kind><label idref="Kind.0"/><label idref="Kind.1"/></Kind></State>
<State id="S.2" name="X" xdim="1" special="1"><Kind><label idref="Kind.2"/></Kind></State>
<State id="S.3" name="Y" ydim="1" special="1"><Kind><label idref="Kind.2"/></Kind>
  <State_Emission_Probs GetFrom="EP.1"/></State>
<State id="S.4" name="End"/>
</States>
<Transitions>
{_rows(PAIR_MEAN.moves)}</Transitions>
</model>
{_ANALYSIS}""",
        "emissions.txt": table_text(0, MATCH) + table_text(1, GAP),
        "sequences.txt": records("ACGT", "AGT"),
    }
)

_ODD = [
    "",
    " ",
    "\n",
    "\n\n",
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "1e308",
    "9" * 30,
    "nan",
    "All",
    "S.0",
    "S.3",
]
_ODD += [
    "EP.0",
    "FTP.1",
    "train",
    "Not Defined",
    "label",
    "end",
    "a b",
    "--",
    ":",
    "|",
    ">",
    "\u0130",
    "\0",
    "*",
]


@st.composite
def mutations(draw, text):
    """The text with a few lines dropped or repeated, or values replaced."""
    value = '(?<==")(?<!version=")[^"]*' if text.startswith("<") else r"[^\s:]+"
    for _ in range(draw(st.integers(1, 2))):
        pattern = draw(st.sampled_from([value, value, value, r".*\n", r' \w+="[^"]*"|<[^<>]*/>|:']))
        if found := list(re.finditer(pattern, text)):
            match = draw(st.sampled_from(found))
            others = [*_ODD, *(other[0] for other in found[:60])]
            new = draw(st.sampled_from(others if pattern == value else ["", match[0] * 2]))
            text = text[: match.start()] + new + text[match.end() :]
    return text
