"""Small random models, as plain data and as XML."""

import itertools
import math
import random
from dataclasses import dataclass, field

LETTERS = "abc"
AMBIGUOUS = {"n": "abc", "r": "ab"}


@dataclass
class Table:
    order: int
    x: int
    y: int
    values: dict = field(default_factory=dict)  # word -> probability, the context first
    factors: list = field(default_factory=list)  # (source, take, at)
    outer: tuple = ()  # the letters of a third and a fourth sequence

    @property
    def reads(self):
        return self.x, self.y, *self.outer

    def words(self):
        return map("".join, itertools.product(LETTERS, repeat=self.order + sum(self.reads)))


@dataclass
class Toy:
    sequences: int
    tables: dict  # name -> Table
    emits: dict  # state -> table name, or None
    labels: dict  # state -> one label per letter
    transitions: dict  # (source, target) -> probability
    durations: dict = field(default_factory=dict)  # state -> a minimum, or a list of probabilities

    @property
    def has_end(self):
        return any(target == "end" for _, target in self.transitions)

    def xml(self):
        codes = "".join(
            f'<ambiguous symbol="{c}" means="{" ".join(m)}"/>' for c, m in AMBIGUOUS.items()
        )
        lines = [
            f'<hmm name="toy" sequences="{self.sequences}">',
            f'<alphabet symbols="{" ".join(LETTERS)}">{codes}</alphabet>',
        ]
        for name, table in self.tables.items():
            factors = [
                f'<factor from="{source}" take="{" ".join(map(str, take))}" '
                f'at="{" ".join(map(str, at))}"/>'
                for source, take, at in table.factors
            ]
            body = " ".join(factors or [repr(table.values[word]) for word in table.words()])
            shape = f'order="{table.order}" x="{table.x}" y="{table.y}"'
            if table.outer:
                shape = f'reads="{" ".join(map(str, table.reads))}"'
            lines.append(f'<emission name="{name}" {shape}>{body}</emission>')
        lines.append(f"<start>{self._row('start')}</start>")
        for state, emit in self.emits.items():
            labels = f'<label set="label">{" ".join(self.labels[state])}</label>' if emit else ""
            if isinstance(stay := self.durations.get(state), list):
                labels += f"<duration>{' '.join(map(repr, stay))}</duration>"
            elif stay:
                labels += f'<duration min="{stay}"/>'
            attribute = f' emit="{emit}"' if emit else ""
            lines.append(f'<state name="{state}"{attribute}>{labels}{self._row(state)}</state>')
        return "\n".join([*lines, "</hmm>"])

    def _row(self, state):
        return "".join(
            f'<to state="{b}" p="{p!r}"/>' for (a, b), p in self.transitions.items() if a == state
        )


@dataclass(frozen=True)
class Shape:
    """A topology. Values do not change the C, so all of a shape's toys share one build."""

    name: str
    reads: tuple  # (order, x, y, ...) for each reading state
    n_silent: int = 0
    has_end: bool = True
    density: float = 0.7
    derived: bool = False  # the last reading state derives its emission from the first's
    shared: bool = False  # the last two reading states have one emission
    zeros: bool = False  # each state emits only some letters
    sequences: int = 1
    durations: tuple = ()  # for the first states a minimum, or minus the length of a table
    form: str = "written out"

    def __str__(self):
        return self.name

    def toy(self, seed):
        structure, numbers = random.Random(self.name), random.Random(seed)
        tables = {f"e{i}": Table(*read[:3], outer=read[3:]) for i, read in enumerate(self.reads)}
        for index, table in enumerate(tables.values()):
            _fill(
                table,
                numbers,
                LETTERS[index % 3] + LETTERS[: index == 4] if self.zeros else LETTERS,
            )
        emits = {f"s{i}": name for i, name in enumerate(tables)}
        if self.derived:
            _derive(tables, structure)
        if self.shared:
            emits[f"s{len(tables) - 1}"] = f"e{len(tables) - 2}"
        labels = {
            s: [structure.choice("uv") for _ in range(sum(tables[e].reads))]
            for s, e in emits.items()
        }
        labels["s0"][0], labels["s1"][0] = "u", "v"
        silent = [f"q{i}" for i in range(self.n_silent)]
        transitions = {}
        durations = {
            f"s{i}": size if size > 0 else _distribution(numbers, -size)
            for i, size in enumerate(self.durations)
        }
        for source, targets in self._edges(list(emits), silent, structure).items():
            if isinstance(durations.get(source), list) and source in targets:
                targets.remove(source)
            transitions |= zip(
                [(source, t) for t in targets], _distribution(numbers, len(targets)), strict=True
            )
        states = [*emits, *silent]
        structure.shuffle(states)
        return Toy(
            self.sequences,
            tables,
            {state: emits.get(state) for state in states},
            labels,
            transitions,
            durations,
        )

    def _edges(self, reading, silent, structure):
        """A ring through all states keeps them alive; silent states lead only to later ones."""
        ring = [*silent, *reading]
        edges = {}
        for source, following in zip(["start", *ring], [*ring, ring[0]], strict=True):
            allowed = (
                reading
                + silent[silent.index(source) + 1 if source in silent else 0 :]
                + ["end"] * self.has_end
            )
            needed = {following, "end" if source == ring[-1] else following}
            edges[source] = [t for t in allowed if t in needed or structure.random() < self.density]
        return edges


def _distribution(numbers, size):
    weights = [numbers.uniform(0.05, 1) for _ in range(size)]
    return [weight / math.fsum(weights) for weight in weights]


def _fill(table, numbers, letters):
    for _, group in itertools.groupby(table.words(), key=lambda word: word[: table.order]):
        words = list(group)
        possible = [word for word in words if word[-1] in letters]
        table.values |= dict.fromkeys(words, 0.0) | dict(
            zip(possible, _distribution(numbers, len(possible)), strict=True)
        )


def _derive(tables, structure):
    source, table = tables["e0"], list(tables.values())[-1]
    places = structure.sample(range(sum(table.reads)), sum(table.reads))
    size = sum(source.reads)
    for at in (places[i : i + size] for i in range(0, len(places), size)):
        table.factors.append(("e0", structure.sample(range(size), len(at)), at))
    fill_derived(table, source)


def fill_derived(table, source):
    for word in table.words():
        context, letters = word[table.order - source.order : table.order], word[table.order :]
        table.values[word] = math.prod(
            math.fsum(
                p
                for other, p in source.values.items()
                if other.startswith(context)
                and all(
                    other[source.order + t] == letters[a] for t, a in zip(take, at, strict=True)
                )
            )
            for _, take, at in table.factors
        )


PLAIN = (0, 1, 0)
SINGLE_SHAPES = [
    Shape("first order", (PLAIN,) * 3, shared=True),
    Shape("no end", (PLAIN,) * 2, has_end=False, density=1),
    Shape("live states", (PLAIN,) * 5, zeros=True, density=0.9),
    Shape("silent", (PLAIN,) * 2, n_silent=2, density=0.5),
    Shape("words", (PLAIN, (0, 2, 0), (0, 3, 0)), n_silent=1, has_end=False),
    Shape("orders", ((2, 1, 0), (1, 1, 0), PLAIN)),
    Shape("everything", ((1, 2, 0), PLAIN, (1, 3, 0)), n_silent=2, derived=True, density=0.5),
]
PAIR_SHAPES = [
    Shape("three states", ((0, 1, 1), (0, 1, 0), (0, 0, 1)), density=1, sequences=2),
    Shape(
        "silent pair",
        ((0, 1, 1), (0, 0, 1), (0, 1, 0)),
        n_silent=2,
        derived=True,
        density=0.4,
        sequences=2,
    ),
    Shape(
        "word pair",
        ((0, 2, 1), (0, 1, 1), (0, 0, 2), (0, 3, 0), (0, 0, 1)),
        has_end=False,
        derived=True,
        sequences=2,
    ),
]
MANY_SHAPES = [
    Shape(
        "triple",
        ((0, 1, 1, 1), (0, 0, 0, 1), (0, 1, 0, 0), (0, 0, 2, 1), (0, 0, 1, 0), (0, 1, 0, 1)),
        n_silent=1,
        derived=True,
        density=0.5,
        sequences=3,
    ),
    Shape(
        "quadruple",
        ((0, 1, 1, 0, 1), (0, 0, 0, 1, 0), (0, 0, 1, 0, 0), (0, 1, 0, 1, 0), (0, 0, 0, 0, 1)),
        has_end=False,
        density=0.8,
        sequences=4,
    ),
]
STAY_SHAPES = [
    Shape("stays", (PLAIN, PLAIN, (1, 2, 0)), 1, has_end=False, density=1, durations=(2, -3, -2)),
    Shape("chains", (PLAIN, (0, 2, 0), PLAIN), density=0.8, durations=(5, 4, -2), form="by chains"),
    Shape(
        "pair stays", ((0, 1, 1), (0, 1, 0), (0, 0, 1)), 0, False, 1, sequences=2, durations=(2, -2)
    ),
]
