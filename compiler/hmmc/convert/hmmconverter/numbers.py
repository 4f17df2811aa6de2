"""The probabilities that a model's formulas and factors come to, and the checks of their sums."""

import graphlib
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hmmc.convert.hmmconverter.dialect import Edge, Model, Source, State
from hmmc.language import limits
from hmmc.language.faults import BadTextError, Faults, Place
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure import formulas
from hmmc_runtime.structure.blueprint import Factor
from hmmc_runtime.structure.formulas import run_program
from hmmc_runtime.structure.sums import ROUNDING
from hmmc_runtime.toolkit.parts import derive_table

TOLERANCE = 1e-4 + ROUNDING


class Numbers(NamedTuple):
    """All that training changes."""

    parameters: Floats
    tables: tuple[Floats, ...]
    transitions: Floats  # one for each edge


class WordBudget:
    """Keeps a slip in a dim from filling the memory."""

    def __init__(self, n_letters: int) -> None:
        self._n_letters, self._left = n_letters, limits.EMISSION_VALUES

    def reserve(self, dim: int) -> int:
        if dim > limits.WORD_LETTERS or (size := int(self._n_letters**dim)) > self._left:
            raise BadTextError(
                f"with words of {dim} letters, the emissions are too large",
                f"use at most {limits.WORD_LETTERS} letters, and {limits.EMISSION_VALUES:,} "
                "words in all",
            )
        self._left -= size
        return size


def initial_numbers(model: Model) -> Numbers:
    parameters = np.array([parameter.value for parameter in model.parameters])
    tables = tuple(table.values for table in model.tables)
    return Numbers(parameters, tables, evaluate([e.program for e in model.edges], parameters))


def evaluate(programs: Sequence[formulas.Program], values: Floats) -> Floats:
    """A division by zero gives a value that the checks refuse."""
    with np.errstate(all="ignore"):
        return np.array([run_program(program, values) for program in programs], dtype=float)


def rows_of(edges: Sequence[Edge]) -> dict[int, list[int]]:
    """For each state that has edges, their indices."""
    rows = defaultdict(list)
    for index, edge in enumerate(edges):
        rows[edge.source].append(index)
    return dict(rows)


def source_order(states: Sequence[State]) -> list[int]:
    """The states, each after those that it takes its emissions from; or CycleError."""
    needs: dict[int, list[int]] = {}
    for k, state in enumerate(states):
        sources = [factor.source for factor in state.factors] if state.factors else [state.source]
        needs[k] = [source.number for source in sources if source and source.is_state]
    return list(graphlib.TopologicalSorter(needs).static_order())


def derived_tables(model: Model, tables: Sequence[Floats]) -> dict[int, Floats]:
    """The emissions of the states that have factors."""
    derived: dict[int, Floats] = {}
    size = len(model.alphabet.symbols)

    def shaped(source: Source) -> Floats:
        is_state, k = source
        dim = (model.states if is_state else model.tables)[k].dim
        return (derived[k] if is_state else tables[k]).reshape((size,) * dim)

    for k in source_order(model.states):
        if factors := model.states[k].factors:
            parts = [(shaped(f.source), 0, Factor(0, f.take, f.at)) for f in factors]
            derived[k] = derive_table((size,) * model.states[k].dim, 0, parts).ravel()
    return derived


def check_sum(values: Any, what: str, place: Place, faults: Faults) -> None:
    with np.errstate(all="ignore"):
        total = float(np.sum(values))
    if not abs(total - 1) <= TOLERANCE:
        faults.add(place, f"{what} sum to {total:.9g}, not 1", "make them sum to 1, within 0.0001")


def check_rows(
    edges: Sequence[Edge],
    values: Floats,
    places: Mapping[int, Place],
    faults: Faults,
    when: str = "",
) -> None:
    for source, row in rows_of(edges).items():
        wrong = [index for index in row if not -ROUNDING <= values[index] <= 1 + TOLERANCE]
        for index in wrong:
            edge, value = edges[index], values[index]
            result = f"is {value:.9g}" if math.isfinite(value) else "divides by zero"
            cause = f"{when}the transition from S.{source} to S.{edge.target} {result}"
            faults.add(edge.place, cause, "a probability lies between 0 and 1")
        if not wrong:
            what = f"{when}the transitions from S.{source}"
            check_sum(values[row], what, places[source], faults)


def check_derived(model: Model, tables: Sequence[Floats], faults: Faults, when: str = "") -> None:
    for k, values in derived_tables(model, tables).items():
        check_sum(values, f"{when}the emissions of S.{k}", model.states[k].place, faults)
