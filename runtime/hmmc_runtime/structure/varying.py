"""Transitions that vary along a record; single/emissions/varying.h is the kernel's side.

For them, a kernel sums the *gain*: each use times ln of its probability, under numbers that may be
other ones than those of the pass. It also sums the slopes of that by each number, and their
products, which stand in for the curvature.
"""

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, indices
from hmmc_runtime.basics.graphs import reached
from hmmc_runtime.structure.blueprint import START, Blueprint, Varying
from hmmc_runtime.structure.formulas import run_program, run_programs, values_in
from hmmc_runtime.structure.sums import WARNING_PAST

DISTANCE = "distance"
LEAST = -1e-9  # a probability may round to this


class Gain(NamedTuple):
    height: float  # -inf if a row is no distribution somewhere
    slopes: Floats  # by the numbers
    information: Floats


class Spots(NamedTuple):
    """For each listed transition, one position of the data."""

    rows: Floats
    distances: Floats
    probabilities: Floats  # inf if it applies nowhere


def varying_transitions(varying: Varying, n_columns: int) -> list[int]:
    pairs = zip(varying.transitions, varying.programs, strict=True)
    return [i for i, program in pairs if any(v <= n_columns for v in values_in(program))]


class VaryingRows:
    def __init__(self, blueprint: Blueprint) -> None:
        own = blueprint.varying
        assert own is not None
        self._blueprint, self._texts = blueprint, own.texts
        self.transitions, self.programs, self.formulas = own.transitions, own.programs, own.numbers
        self.distance, self.n_numbers = len(blueprint.columns), len(own.numbers)
        self.varying = varying_transitions(own, self.distance)
        named = {value for program in own.programs for value in values_in(program)}
        self.columns = sorted(value for value in named if value < self.distance)
        self.uses_distance = self.distance in named

        t = blueprint.transitions
        sources = [t.sources[transition] for transition in own.transitions]
        self._sources = list(dict.fromkeys(sources))
        self.bounds = [*map(sources.index, self._sources), len(sources)]
        silent = {i for i, state in enumerate(blueprint.states) if state.emission is None}
        into_silent = [move for move in blueprint.successions if move[1] in silent]
        readers = set(range(len(blueprint.states))) - silent
        first, later = reached([START], into_silent), reached(readers, into_silent)
        self.leads_to_first = [source in first for source in self._sources]
        self.leads_to_later = [source in later for source in self._sources]

    @cached_property
    def _numbers_in(self) -> dict[int, list[int]]:
        """Those of each transition that varies."""
        return {
            transition: sorted({v - self.distance - 1 for v in values_in(p) if v > self.distance})
            for transition, p in zip(self.transitions, self.programs, strict=True)
            if transition in self.varying
        }

    @property
    def uses(self) -> list[tuple[int, int]]:
        """Each transition that varies, with each of the model's values in it."""
        return [
            (transition, value)
            for transition, numbers in self._numbers_in.items()
            for number in numbers
            for value in values_in(self.formulas[number])
        ]

    @cached_property
    def _products(self) -> dict[tuple[int, int], int]:
        pairs = (
            itertools.combinations_with_replacement(own, 2) for own in self._numbers_in.values()
        )
        return {pair: i for i, pair in enumerate(sorted({*itertools.chain(*pairs)}))}

    def slope_place(self, number: int) -> int:
        """The sums begin with the positions that are unsound, and the gain."""
        return 2 + number

    def product_place(self, a: int, b: int) -> int:
        return 2 + self.n_numbers + self._products[a, b]

    @property
    def n_sums(self) -> int:
        return 2 + self.n_numbers + len(self._products)

    def gain(self, counts: Floats) -> Gain:
        """From the counts of an E-step, which end with those sums."""
        (n_unsound, height), slopes, products = np.split(
            counts[-self.n_sums :], [2, 2 + self.n_numbers]
        )
        information, (a, b) = (
            np.zeros((len(slopes),) * 2),
            indices([*self._products]).reshape(-1, 2).T,
        )
        information[a, b] = information[b, a] = products
        return Gain(-np.inf if n_unsound else float(height), slopes, information)

    def numbers(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.array([run_program(program, values) for program in self.formulas], float)

    def at(self, numbers: Floats, rows: Floats, distances: Floats) -> Floats:
        """Listed transitions x positions."""
        known: list[Any] = [*rows.T, distances, *numbers]
        with np.errstate(all="ignore"):
            found = run_programs(self.programs, known)
        return np.stack([np.broadcast_to(each, len(rows)) for each in found])

    def at_ones(self, values: Floats) -> Floats:
        """Those that vary, where the distance and every column are 1."""
        found = self.at(self.numbers(values), np.ones((1, self.distance)), np.ones(1))[:, 0]
        return np.nan_to_num(found[np.isin(self.transitions, self.varying)]).clip(0, 1)

    def least(
        self, numbers: Floats, rows: Floats, distances: Floats, is_first: Bools, is_later: Bools
    ) -> Spots:
        """Where each is least."""
        found = self.at(numbers, rows, distances := distances * is_later)
        applies = np.outer(self.leads_to_first, is_first) | np.outer(self.leads_to_later, is_later)
        found = np.where(applies.repeat(np.diff(self.bounds), axis=0), found, np.inf)
        places = found.argmin(axis=1)
        return Spots(rows[places], distances[places], found.min(axis=1))

    def at_spots(self, values: Floats, spots: Spots) -> Floats:
        """Each that has a spot, under other values."""
        found = self.at(self.numbers(values), spots.rows, spots.distances).diagonal()
        return found[np.isfinite(spots.probabilities)]

    def first_unsound(
        self, numbers: Floats, rows: Floats, distances: Floats, is_first: Bools, is_later: Bools
    ) -> tuple[int, str] | None:
        """The first position at which a row of transitions is no distribution, and why."""
        found, faults = self.at(numbers, rows, distances * is_later), []
        for at in np.flatnonzero(is_later & (distances < 0) & self.uses_distance)[:1].tolist():
            cause = (
                f"the position steps back by {-distances[at]:,.0f}, but the model needs distances"
            )
            faults.append((at, f"{cause}: sort the rows"))
        for row, own in enumerate(itertools.starmap(slice, itertools.pairwise(self.bounds))):
            applies = (is_first & self.leads_to_first[row]) | (is_later & self.leads_to_later[row])
            with np.errstate(all="ignore"):
                sums_to_1 = abs(found[own].sum(axis=0) - 1) <= WARNING_PAST
            is_sound = sums_to_1 & (found[own].min(axis=0) >= LEAST)
            for at in np.flatnonzero(applies & ~is_sound)[:1].tolist():
                faults.append((at, self._why(own, found[own, at], rows[at])))
        return min(faults, key=lambda fault: fault[0], default=None)

    def _why(self, own: slice, found: Floats, row: Floats) -> str:
        blueprint, transitions = self._blueprint, self.transitions[own]
        source = blueprint.transitions.sources[transitions[0]]
        what = f"the transitions from {blueprint.state_name(source)!r}"
        for column in (v for each in self.programs[own] for v in values_in(each)):
            if column < self.distance and np.isnan(row[column]):
                return f"{blueprint.columns[column].name!r} is missing, but {what} need it"
        for transition, p in zip(transitions, found.tolist(), strict=True):
            if not LEAST <= p <= 1 + WARNING_PAST:
                result = f"is {p:.9g}" if np.isfinite(p) else "has no value"
                text = self.text_of(transition)[:60]
                return f"the transition {self.name_of(transition)}, {text}, {result} here"
        return f"{what} sum to {found.sum():.9g} here, not 1"

    def name_of(self, transition: int) -> str:
        t, name = self._blueprint.transitions, self._blueprint.state_name
        return f"from {name(t.sources[transition])!r} to {name(t.targets[transition])!r}"

    def text_of(self, transition: int) -> str:
        return self._texts[self.transitions.index(transition)]
