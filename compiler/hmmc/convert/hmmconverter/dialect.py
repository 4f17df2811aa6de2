"""What an HMMConverter file says, with its side files read and every reference made an index.

While faults are being gathered, a table that could not be read has dim 0, and a parameter is NaN.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from hmmc.language.faults import Place
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.settings import Method
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.formulas import Program
from hmmc_runtime.toolkit.parts import BlastProgram

UNNAMED = "Not Defined"


def variables_in(program: Program) -> set[int]:
    return {token for token in program if isinstance(token, int)}


class Family(NamedTuple):
    """Things numbered from 0 under one id, such as EP.0 and EP.1."""

    id: str
    size: int

    def name(self, index: int) -> str:
        return f"{self.id}.{index}"


class FileName(NamedTuple):
    place: Place  # where the XML names it
    name: str


@dataclass(frozen=True, slots=True)
class Table:
    place: Place
    name: str | None  # None for the header "EP.k dim train", which is written back with no name
    dim: int
    marked: bool  # for training
    values: Floats  # flat, the last letter fastest
    pseudo: Floats


@dataclass(frozen=True, slots=True)
class Parameter:
    place: Place
    name: str
    value: float
    pseudo: float = 0.0


@dataclass(frozen=True, slots=True)
class LabelSet:
    name: str
    scored: bool
    labels: tuple[str, ...]


class Source(NamedTuple):
    """A table or a state. Once resolved, a state here is one that has factors."""

    is_state: bool
    number: int


@dataclass(frozen=True, slots=True)
class Factor:
    place: Place
    source: Source
    take: tuple[int, ...]
    at: tuple[int, ...]
    whole: bool  # a Product must take all of its source's positions


@dataclass(frozen=True, slots=True)
class State:
    place: Place
    name: str
    x: int = 0
    y: int = 0
    special: bool = False
    labels: tuple[tuple[str, ...], ...] = ()  # for each set, the label of each position
    source: Source | None = None  # None if it is silent, and itself if it has factors
    factors: tuple[Factor, ...] = ()

    @property
    def dim(self) -> int:
        return self.x + self.y


@dataclass(frozen=True, slots=True)
class Edge:
    place: Place
    source: int
    target: int
    text: str
    program: Program  # over the parameters
    pseudo: float
    trained: bool  # as part of its row
    tag: int  # the number of its <to> among all in the file
    from_all: bool

    @property
    def parameters(self) -> set[int]:
        return variables_in(self.program)

    @property
    def is_void(self) -> bool:
        """Whether it is 0 and stays 0."""
        is_zero = not self.parameters and self.program == (0.0,)
        return is_zero and not (self.trained and self.pseudo)


@dataclass(frozen=True, slots=True)
class Model:
    place: Place
    name: str
    pair: bool
    takes_priors: bool
    alphabet: Alphabet
    table_ids: Family
    tables: tuple[Table, ...]
    parameter_ids: Family
    parameters: tuple[Parameter, ...]
    label_sets: tuple[LabelSet, ...]
    states: tuple[State, ...]  # Start first and End last
    row_places: Mapping[int, Place]
    edges: tuple[Edge, ...]

    @property
    def end(self) -> int:
        return len(self.states) - 1

    def source_name(self, source: Source) -> str:
        return f"S.{source.number}" if source.is_state else self.table_ids.name(source.number)


class Blast(NamedTuple):
    program: BlastProgram
    radius: int


@dataclass(frozen=True, slots=True)
class Inputs:
    sequences: FileName
    priors: FileName | None
    tube: FileName | Blast | None


@dataclass(frozen=True, slots=True)
class Decoding:
    inputs: Inputs
    output: FileName


class Group(NamedTuple):
    """A ratio of counts. Both lists hold indices of edges."""

    numerator: tuple[int, ...]
    denominator: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class FreeParameters:
    groups: tuple[Group, ...]
    rules: Mapping[int, Program]  # for each trained parameter, a formula over the groups
    tables: Mapping[int, tuple[int, ...] | None]  # with the states to count, if a group names them


@dataclass(frozen=True, slots=True)
class Training:
    inputs: Inputs
    method: Method
    iterations: int
    threshold: float
    paths: int
    xml_output: FileName | None
    table_output: FileName | None
    parameter_output: FileName | None


@dataclass(frozen=True, slots=True)
class Job:
    model: Model
    free: FreeParameters
    training: Training | None
    decoding: Decoding | None

    @property
    def inputs(self) -> list[Inputs]:
        return [step.inputs for step in (self.training, self.decoding) if step]

    @property
    def trained_tables(self) -> list[int]:
        tables = enumerate(self.model.tables)
        return [k for k, table in tables if table.marked or k in self.free.tables]
