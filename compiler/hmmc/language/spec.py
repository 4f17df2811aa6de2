"""A model as its author wrote it. Numbers are parsed; names are not yet resolved.

A part that could not be read is None, so that the checks can go on without it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hmmc.language.faults import Place
from hmmc.language.formula import Formula
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.families import Family
from hmmc_runtime.structure.alphabet import Alphabet

Kind = Literal["parameter", "distribution", "emission", "family", "transitions"]


class Training(NamedTuple):
    free: bool = True
    pseudocount: float = 0.0


@dataclass(frozen=True, slots=True)
class Parameter:
    place: Place
    name: str
    value: float | None
    low: float
    high: float
    training: Training


@dataclass(frozen=True, slots=True)
class Distribution:
    place: Place
    name: str
    over: tuple[str, ...]
    values: Floats | None
    training: Training
    is_duration: bool = False


@dataclass(frozen=True, slots=True)
class Duration:
    place: Place
    least: int  # 1 for a table
    table: str | None  # the name of its distribution


@dataclass(frozen=True, slots=True)
class Factor:
    place: Place
    source: str
    take: tuple[int, ...] | None
    at: tuple[int, ...] | None
    complement: tuple[int, ...] = ()  # if it asks for that: the partner of each letter


@dataclass(frozen=True, slots=True)
class Column:
    place: Place
    name: str
    symbols: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Component:
    """A family on one column, or on several that are joint."""

    place: Place
    family: Family
    columns: tuple[str, ...]
    helper: str | float  # the column of exposures or trials, or a number
    entries: tuple[Formula | int, ...]  # an int is a place among its emission's numbers
    pseudocount: float
    fixed: tuple[Formula, ...]  # those of its formulas that may not train


class Numbers(NamedTuple):
    """The plain numbers in an emission's families."""

    values: list[float]
    free: list[bool]


@dataclass(frozen=True, slots=True)
class Emission:
    place: Place
    name: str
    order: int
    reads: tuple[int, ...]  # the letters of each sequence, and always of x and y
    values: Floats | None  # flat; None too if it has factors
    factors: tuple[Factor, ...]
    training: Training
    components: tuple[Component, ...]
    numbers: Numbers
    has_letters: bool  # whether it has values or factors
    fixed: tuple[int, ...] = ()  # the words that keep their values

    @property
    def letters(self) -> int:
        """How many it reads; 0 if its shape has a fault."""
        return sum(self.reads)

    @property
    def width(self) -> int:
        return self.order + self.letters


@dataclass(frozen=True, slots=True)
class Edge:
    place: Place
    target: str
    formula: Formula | None
    training: Training
    text: str = ""  # of the formula


@dataclass(frozen=True, slots=True)
class State:
    place: Place
    name: str
    emit: str | None
    labels: Mapping[str, tuple[str, ...]]  # by label set: one label, or one per letter
    takes_priors: bool
    edges: tuple[Edge, ...]
    duration: Duration | None = None

    @property
    def plain_values(self) -> list[float] | None:
        """Its transitions, if all are plain numbers. They then train as one distribution."""
        values = []
        for edge in self.edges:
            match edge.formula:
                case (float(value),):
                    values.append(value)
                case _:
                    return None
        return values


class Hole(NamedTuple):
    """Where the file spells some of a group's values, from `index_in_group` on."""

    kind: Kind
    name: str
    index_in_group: int
    per_line: int  # when new values are written
    spelling: str
    values: Sequence[float] | Floats  # what the spelling means


@dataclass(frozen=True, slots=True)
class Spec:
    place: Place
    name: str
    description: str
    sequences: int  # 0 if it has a fault
    gaps: int | None  # None if the model does not say
    has_bounds: bool
    alphabet: Alphabet | None
    columns: tuple[Column, ...]
    parameters: tuple[Parameter, ...]
    distributions: tuple[Distribution, ...]
    emissions: tuple[Emission, ...]
    start: State
    states: tuple[State, ...]
    document: tuple[str | Hole, ...]  # the whole file

    @property
    def rows(self) -> tuple[State, ...]:
        """Everything that has transitions."""
        return (self.start, *self.states)
