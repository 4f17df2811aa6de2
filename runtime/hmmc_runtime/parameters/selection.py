"""Which values train in a run."""

import fnmatch
from collections.abc import Iterable

import numpy as np

from hmmc_runtime.arrays import Bools
from hmmc_runtime.blueprint import Blueprint, Group
from hmmc_runtime.errors import InputError, suggest

Patterns = str | Iterable[str] | None


def select_free(blueprint: Blueprint, only: Patterns, fix: Patterns) -> Bools:
    free = np.array(blueprint.free, dtype=bool)
    if only:
        free &= _matching(blueprint, only, "only")
    if fix:
        free &= ~_matching(blueprint, fix, "fix")
    return free


def _matching(blueprint: Blueprint, patterns: str | Iterable[str], option: str) -> Bools:
    named = _groups_by_name(blueprint)
    chosen = np.zeros(len(blueprint.values), dtype=bool)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        names = [name for name in named if name == pattern or fnmatch.fnmatchcase(name, pattern)]
        if not names:
            raise InputError(f"{option}: nothing is named {pattern!r}: {suggest(pattern, named)}")
        for group in {group for name in names for group in named[name]}:
            chosen[group.first : group.first + group.size] = True
    return chosen


def _groups_by_name(blueprint: Blueprint) -> dict[str, set[Group]]:
    """A state's name stands for its transitions, and so for the parameters in their formulas."""
    named: dict[str, set[Group]] = {}
    for group in blueprint.groups:
        named.setdefault(group.name, set()).add(group)
    transitions, size = blueprint.transitions, len(blueprint.values)
    uses = [
        *zip(transitions.factor_owners, transitions.factor_values, strict=True),
        *(
            (i, token)
            for i, program in transitions.formulas
            for token in program
            if type(token) is int
        ),
    ]
    owners = np.repeat(
        np.arange(len(blueprint.groups)), [g.size for g in blueprint.groups]
    ).tolist()
    for source, owner in {(transitions.sources[i], owners[value % size]) for i, value in uses}:
        named.setdefault(blueprint.state_name(source), set()).add(blueprint.groups[owner])
    return named
