"""What the compiler tells the runtime about a model. A generated package stores it as JSON.

All of a model's numbers stand in one vector of *values*. The *entries* are the probabilities made
from them: the values themselves, then the derived emissions, then the transitions, then a 1.
"""

import dataclasses
import json
import types
import typing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hmmc_runtime.basics.arrays import Ints, indices, starts_of
from hmmc_runtime.errors import HmmcError, InputError, suggest
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.formulas import Program

FORMAT = 2
START, END = -1, -2  # in place of a state's index
GAP = -1  # in place of the cell, state or label of a letter in a gap
NO_STATE = -3  # in place of the state of the cell by which a table of durations is left
ONE = -1  # in place of an entry's index
MAIN_LABELS = "label"  # the label set of the `label` attribute
SEQUENCE_NAMES = "xyzw"
RECORD_NOUNS = {1: "record", 2: "pair", 3: "triple", 4: "quadruple"}  # by their sequences
KERNEL = "kernel.c"
NO_COLUMN = -1
LETTER_COLUMN = "letter"  # of a table, for a model that reads letters too
NO_LETTERS = Alphabet((".",))  # that of a model which reads only columns


@pickled
@dataclass(frozen=True, slots=True)
class Group:
    """Values that share a name. Each `row` of them sums to 1, unless they are a parameter or the
    numbers in an emission's families."""

    kind: Literal["parameter", "distribution", "emission", "family", "transitions"]
    name: str
    first: int
    size: int
    row: int
    low: float = 0.0
    high: float = 1.0
    over: tuple[str, ...] = ()  # a distribution's outcomes


@pickled
@dataclass(frozen=True, slots=True)
class Factor:
    source: int  # an earlier emission
    take: tuple[int, ...]
    at: tuple[int, ...]
    complement: tuple[int, ...] = ()  # if the source is complemented: each letter's partner


@pickled
@dataclass(frozen=True, slots=True)
class Column:
    name: str
    symbols: tuple[str, ...] = ()  # none if it holds numbers


@pickled
@dataclass(frozen=True, slots=True)
class Component:
    """One family's part in an emission: that for one column, or for several that are joint."""

    family: str
    columns: tuple[int, ...]
    helper: int  # the column of exposures or trials, or NO_COLUMN
    trials: float  # where there is none
    programs: tuple[Program, ...]  # for each of the family's numbers
    pseudocount: float


@pickled
@dataclass(frozen=True, slots=True)
class Emission:
    name: str
    order: int
    x: int
    y: int
    first: int  # among the entries
    factors: tuple[Factor, ...]
    components: tuple[Component, ...] = ()
    has_letters: bool = True  # if not, its entries are all 1
    outer: tuple[int, ...] = ()  # the letters of a third and a fourth sequence

    @property
    def reads(self) -> tuple[int, ...]:
        """The letters of each sequence; in a model of one, y is there too."""
        return self.x, self.y, *self.outer

    @property
    def width(self) -> int:
        return self.order + sum(self.reads)


@pickled
@dataclass(frozen=True, slots=True)
class Duration:
    """How often a state reads before its transitions apply: `length` times, or with a table the
    values from `first` on are the probabilities of 1 to `length` times."""

    length: int
    first: int | None = None

    @property
    def span(self) -> slice:
        return slice(0, 0) if self.first is None else slice(self.first, self.first + self.length)


@pickled
@dataclass(frozen=True, slots=True)
class State:
    name: str
    emission: int | None
    labels: tuple[tuple[int, ...], ...]  # for each label set, the label of each letter
    takes_priors: bool
    duration: Duration | None = None


@pickled
@dataclass(frozen=True, slots=True)
class LabelSet:
    name: str
    labels: tuple[str, ...]


@pickled
@dataclass(frozen=True, slots=True)
class Transitions:
    """Transition i is constants[i] times its factors, or else the result of its formula."""

    first: int  # among the entries
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    pseudocounts: tuple[float, ...]  # in rows with formulas; a plain number's is its value's
    constants: tuple[float, ...]
    factor_owners: tuple[int, ...]
    factor_values: tuple[int, ...]  # v for value v, or len(values) + v for 1 - value v
    formulas: tuple[tuple[int, Program], ...]


@pickled
@dataclass(frozen=True, slots=True)
class Varying:
    """The rows of transitions in which a formula names a column or `distance`."""

    transitions: tuple[int, ...]  # all of those rows'
    programs: tuple[Program, ...]  # for each; their values are the columns, distance, the numbers
    numbers: tuple[Program, ...]  # the parts of them that are the same at all positions
    texts: tuple[str, ...]  # as they were written


@pickled
@dataclass(frozen=True, slots=True)
class Graph:
    """How the kernel's weights and cells relate to the model.

    A cell is one letter of a state's word, or a silent state. The letters come first: each state's
    own, and then the copies that its duration needs.
    """

    window: tuple[int, ...]  # for each sequence, the letters that choose a row of weights
    row_size: int
    edges: tuple[int, ...]  # the entry of each constant weight
    tables: tuple[int, ...]  # the emission of each weight in a row
    cell_states: tuple[int, ...]
    cell_letters: tuple[int, ...]  # the place in the state's word, for the cells that read
    cell_classes: tuple[int, ...]  # cells of a class get the same weight from labels and priors
    tails: tuple[tuple[int, int], ...] = ()  # an edge that sums the entries from its own to a stop


@pickled
@dataclass(frozen=True, slots=True)
class Document:
    """The model file, cut open at its numbers: text[0], hole 0, text[1], and so on."""

    text: tuple[str, ...]
    # First value, number of values, values per line, and the text that spells their originals.
    holes: tuple[tuple[int, int, int, str | None], ...]


@pickled
@dataclass(frozen=True)
class Blueprint:
    name: str
    description: str
    sequences: int
    alphabet: Alphabet
    states: tuple[State, ...]
    label_sets: tuple[LabelSet, ...]
    emissions: tuple[Emission, ...]
    transitions: Transitions
    groups: tuple[Group, ...]
    values: tuple[float, ...]
    free: tuple[bool, ...]
    pseudocounts: tuple[float, ...]
    graph: Graph
    document: Document
    gaps: int | None = None  # the shortest run of blank letters that is a gap, if the model says
    columns: tuple[Column, ...] = ()
    reads_letters: bool = True
    varying: Varying | None = None
    has_bounds: bool = False  # if not, a label set named `bounds` is an ordinary one

    @property
    def n_entries(self) -> int:
        return self.transitions.first + len(self.transitions.sources) + 1

    @cached_property
    def has_end(self) -> bool:
        return END in self.transitions.targets

    @cached_property
    def readers(self) -> Ints:
        """For each state: its emission's first entry, order and `reads`; zeros if it is silent."""
        emissions = [(e.first, e.order, *e.reads) for e in self.emissions]
        silent = (0,) * len(emissions[0])
        return indices(
            [silent if s.emission is None else emissions[s.emission] for s in self.states]
        )

    @cached_property
    def cell_states(self) -> Ints:
        return indices(self.graph.cell_states)

    @cached_property
    def cell_letters(self) -> Ints:
        return indices(self.graph.cell_letters)

    @cached_property
    def cells_are_states(self) -> bool:
        """Whether every state reads exactly one letter, and no cell is silent."""
        reads_one = (self.readers[:, 2:].sum(axis=1) == 1).all()
        return bool(reads_one) and len(self.cell_states) == len(self.cell_letters)

    @cached_property
    def originals(self) -> Ints:
        """For each cell that reads: itself, or the cell of which it is a copy."""
        firsts = starts_of(self.readers[:, 2:].sum(axis=1))
        return firsts[self.cell_states[: len(self.cell_letters)]] + self.cell_letters

    @cached_property
    def first_cells(self) -> Ints:
        """States x sequences: the cell of each one's first letter."""
        reads = self.readers[:, 2:]
        return starts_of(reads.ravel())[:-1].reshape(reads.shape)

    @cached_property
    def node_states(self) -> Ints:
        """Those of a pair kernel's cells, of which each reads a whole word."""
        return np.delete(self.cell_states, np.flatnonzero(self.cell_letters))

    @cached_property
    def durations(self) -> dict[int, Duration]:
        return {i: state.duration for i, state in enumerate(self.states) if state.duration}

    @cached_property
    def successions(self) -> list[tuple[int, int]]:
        """The states that may follow each other: by a transition, or within a stay."""
        moves = zip(self.transitions.sources, self.transitions.targets, strict=True)
        return list(dict.fromkeys([*moves, *((state, state) for state in self.durations)]))

    @cached_property
    def cell_labels(self) -> Ints:
        """Label sets x cells that read."""
        graph, states = self.graph, self.states
        cells = zip(graph.cell_states, graph.cell_letters, strict=False)
        return indices(
            [[labels[letter] for labels in states[state].labels] for state, letter in cells]
        ).T.copy()

    @cached_property
    def class_examples(self) -> Ints:
        """A cell of each class."""
        return indices(np.unique(self.graph.cell_classes, return_index=True)[1])

    def label_set(self, name: str) -> int:
        names = [label_set.name for label_set in self.label_sets]
        if name not in names:
            raise InputError(f"unknown label set {name!r}: {suggest(name, names)}")
        return names.index(name)

    def state_name(self, state: int) -> str:
        return {START: "start", END: "end"}[state] if state < 0 else self.states[state].name

    def shape_of(self, emission: Emission) -> tuple[int, ...]:
        return (len(self.alphabet.symbols),) * emission.width

    def span_of(self, emission: Emission) -> slice:
        return slice(emission.first, emission.first + len(self.alphabet.symbols) ** emission.width)

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, "model": self}, default=_fields, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Blueprint":
        stored = json.loads(text)
        if stored["format"] > FORMAT:
            raise HmmcError("this package was compiled by a later hmmc: upgrade hmmc")
        stored["model"].pop("live_graph", None)  # format 1 has a second kernel, which is not needed
        blueprint: Blueprint = _restore(cls, stored["model"])
        return blueprint


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def _restore(kind: Any, stored: Any) -> Any:
    """Turn JSON's objects and lists back into the dataclasses and tuples of the given type."""
    if isinstance(stored, dict):
        record = typing.get_args(kind)[0] if isinstance(kind, types.UnionType) else kind
        hints = typing.get_type_hints(record)
        return record(**{name: _restore(hints[name], item) for name, item in stored.items()})
    if isinstance(stored, list):
        parts = typing.get_args(kind)
        kinds = [parts[0]] * len(stored) if parts[-1] is Ellipsis else parts
        return tuple(map(_restore, kinds, stored))
    return stored
