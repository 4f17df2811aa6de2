"""Drawing the numbers that a path emits."""

import graphlib
import zlib
from typing import Any, cast

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.errors import InputError
from hmmc_runtime.structure.blueprint import NO_COLUMN, Blueprint
from hmmc_runtime.structure.terms import Term
from hmmc_runtime.structure.varying import VaryingRows

USUAL_TRIALS = 20  # where the model has no distribution for their column; an exposure is 1
_MOST_COUNT = 2.0**53

_Part = tuple[Term, Floats, "np.random.Generator"]  # a family, and its numbers in an emission


class _Streams:
    """Stands in for a generator, with a stream for each distribution that is drawn from. So a
    family's values are the same, however many are asked for at a time."""

    def __init__(self, seed: int, *key: int) -> None:
        self._seed, self._key = seed, key

    def __getattr__(self, name: str) -> Any:
        seeds = np.random.SeedSequence(
            self._seed, spawn_key=(*self._key, zlib.crc32(name.encode()))
        )
        setattr(self, name, method := getattr(np.random.default_rng(seeds), name))
        return method


def covariate_columns(blueprint: Blueprint) -> list[int]:
    return VaryingRows(blueprint).columns if blueprint.varying else []


def blank_rows(blueprint: Blueprint, size: int) -> Floats:
    """All is missing, except that the columns which transitions read are 1."""
    rows = np.full((size, len(blueprint.columns)), np.nan)
    rows[:, covariate_columns(blueprint)] = 1
    return rows


class RowDrawer:
    def __init__(self, blueprint: Blueprint, terms: list[Term], values: Floats, seed: int) -> None:
        self._blueprint = blueprint
        self._emissions = indices(
            [-1 if s.emission is None else s.emission for s in blueprint.states]
        )
        parts: list[list[_Part]] = [[] for _ in blueprint.emissions]
        for number, term in enumerate(terms):
            for emission, numbers in zip(term.emissions, term.numbers(values), strict=True):
                random = cast("np.random.Generator", _Streams(seed, number, emission))
                parts[emission].append((term, numbers, random))
        self._parts = [_helpers_first(own) for own in parts]

    def along(self, states: Ints) -> Floats:
        """The next rows. A column that a state does not read is missing."""
        blueprint, emissions = self._blueprint, self._emissions[states]
        emissions = emissions[emissions >= 0]
        rows = blank_rows(blueprint, len(emissions))
        order = emissions.argsort(kind="stable")
        bounds = emissions[order].searchsorted(np.arange(len(blueprint.emissions) + 1))
        for emission in np.flatnonzero(np.diff(bounds)).tolist():
            own = order[bounds[emission] : bounds[emission + 1]]
            for term, numbers, random in self._parts[emission]:
                reads, helper = term.example, np.full(len(own), term.example.trials)
                if reads.helper != NO_COLUMN:
                    helper = rows[own, reads.helper] = _as_helper(rows[own, reads.helper], term)
                if (drawn := _drawn(term, numbers, helper, random)) is None:
                    raise InputError(
                        f"emission {blueprint.emissions[emission].name!r} gives column "
                        f"{blueprint.columns[reads.columns[0]].name!r} values too large to generate"
                    )
                rows[own[:, None], reads.columns] = drawn.reshape(len(own), len(reads.columns))
        return rows


def _helpers_first(parts: list[_Part]) -> list[_Part]:
    """An emission's families, each after the one that draws its exposure or trials."""
    drawers = {c: i for i, (term, *_) in enumerate(parts) for c in term.example.columns}
    needs = {
        i: [drawers[term.example.helper]] if term.example.helper in drawers else []
        for i, (term, *_) in enumerate(parts)
    }
    return [parts[i] for i in graphlib.TopologicalSorter(needs).static_order()]


def _as_helper(values: Floats, term: Term) -> Floats:
    """Whatever family drew them, they must be fit to read back."""
    if term.family.helper == "trials":
        return np.nan_to_num(values, nan=USUAL_TRIALS).clip(0).round()
    return np.nan_to_num(values, nan=1).clip(0)


def _drawn(
    term: Term, numbers: Floats, helper: Floats, random: "np.random.Generator"
) -> Floats | None:
    """None if a double cannot hold them."""
    try:
        with np.errstate(all="ignore"):
            drawn = term.family.draw(random, numbers, helper)
    except ValueError:  # NumPy's counts end near 2^63
        return None
    most = _MOST_COUNT if term.family.reads == "count" else np.inf
    return drawn if (abs(drawn) < most).all() else None
