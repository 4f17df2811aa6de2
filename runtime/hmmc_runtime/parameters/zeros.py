"""Zeros stay zero, be they p or 1 - p."""

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, indices
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.structure.formulas import run_program, values_in

_HAIR = 1e-9
_PROBES = np.array([0.37, 1, 1.9])  # a formula that is 0 at all these is taken to be so anywhere


def _are_at_ends(values: Floats, low: Floats, high: Floats) -> Bools:
    """Only a bound counts: inside a parameter's range, 0 and 1 are numbers like any other."""
    return np.asarray(((values == 0) & (low == 0)) | ((values == 1) & (high == 1)))


def off_ends(values: Floats, low: Floats, high: Floats) -> Floats:
    """Just inside, where a search has slopes on both sides."""
    hair = _HAIR * np.minimum(high - low, 1)
    return np.where(_are_at_ends(values, low, high), values.clip(low + hair, high - hair), values)


def held_at_zero(entry_map: EntryMap, values: Floats, low: Floats, high: Floats) -> Bools:
    """The values that must stay at such an end. A parameter of families or of transitions that vary
    may leave it, if it makes no probability 0 there: a purity of 1, say, or a slope of 0."""
    held, blueprint = _are_at_ends(values, low, high), entry_map.blueprint
    if not (held.any() and (entry_map.terms or entry_map.varying)):
        return held
    loose, zeros = np.zeros((2, len(values)), bool)
    for term in entry_map.terms:
        numbers = term.numbers(values)
        is_zero = term.family.nudged(numbers) != numbers
        for user, component in enumerate(term.components):
            for program, own in zip(component.programs, is_zero[user], strict=True):
                (zeros if own else loose)[values_in(program)] = True
    if varying := entry_map.varying:
        rows = _PROBES[:, None] ** np.arange(1, varying.distance + 1)
        found = varying.at(varying.numbers(values), rows, _PROBES[::-1])
        vanishes = dict(zip(varying.transitions, np.count_nonzero(found, axis=1) == 0, strict=True))
        for transition, value in varying.uses:
            (zeros if vanishes[transition] else loose)[value] = True
    zeros[indices(blueprint.transitions.factor_values) % len(values)] = True
    for _, program in blueprint.transitions.formulas:
        zeros[values_in(program)] |= run_program(program, values) <= 0
    for group in blueprint.groups:
        zeros[group.first : group.first + group.size] |= group.kind != "parameter"
    return np.asarray(held & (zeros | ~loose))
