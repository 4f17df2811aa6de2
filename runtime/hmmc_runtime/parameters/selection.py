"""Which values train in a run."""

import fnmatch
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Bools
from hmmc_runtime.errors import InputError, suggest
from hmmc_runtime.structure.blueprint import Blueprint, Group
from hmmc_runtime.structure.formulas import values_in
from hmmc_runtime.structure.varying import VaryingRows

Patterns = str | Iterable[str] | None


def select_free(blueprint: Blueprint, only: Patterns, fix: Patterns) -> Bools:
    free = np.array(blueprint.free, dtype=bool)
    if only is not None or fix:
        named = _groups_by_name(blueprint)
        if only is not None:
            free &= _matching(named, only, "only", len(free))
        if fix:
            free &= ~_matching(named, fix, "fix", len(free))
    return free


def _matching(named: dict[str, set[Group]], patterns: Any, option: str, size: int) -> Bools:
    chosen = np.zeros(size, dtype=bool)
    several = isinstance(patterns, Iterable) and not isinstance(patterns, str)
    for pattern in patterns if several else [patterns]:
        if not isinstance(pattern, str):
            raise InputError(f"{option} takes names or patterns, not {pattern!r}")
        names = [name for name in named if name == pattern or fnmatch.fnmatchcase(name, pattern)]
        if not names:
            raise InputError(f"{option}: nothing is named {pattern!r}: {suggest(pattern, named)}")
        for group in {group for name in names for group in named[name]}:
            chosen[group.first : group.first + group.size] = True
    return chosen


def _groups_by_name(blueprint: Blueprint) -> dict[str, set[Group]]:
    """A state's name stands for its durations and transitions, and for their parameters.
    A derived emission's name stands for its sources, and any emission's for the parameters of
    its families."""
    named: dict[str, set[Group]] = defaultdict(set)
    for group in blueprint.groups:
        named[group.name].add(group)

    tables = {group.name: group for group in blueprint.groups if group.kind == "emission"}
    sources: list[set[Group]] = []
    for emission in blueprint.emissions:
        taken = {group for factor in emission.factors for group in sources[factor.source]}
        sources.append(taken or ({tables[emission.name]} if emission.has_letters else set()))
        named[emission.name] |= sources[-1]

    t, size = blueprint.transitions, len(blueprint.values)
    owners = [group for group in blueprint.groups for _ in range(group.size)]
    uses = [*zip(t.factor_owners, t.factor_values, strict=True)]
    uses += [(i, value) for i, program in t.formulas for value in values_in(program)]
    uses += VaryingRows(blueprint).uses if blueprint.varying else []
    for state, duration in blueprint.durations.items():
        named[blueprint.state_name(state)].update(owners[duration.span][:1])
    for emission in blueprint.emissions:
        programs = (program for each in emission.components for program in each.programs)
        named[emission.name] |= {owners[value] for each in programs for value in values_in(each)}
    for transition, value in uses:
        named[blueprint.state_name(t.sources[transition])].add(owners[value % size])
    return named
