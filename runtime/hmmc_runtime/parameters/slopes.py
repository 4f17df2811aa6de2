"""The derivatives of ln P. An E-step gives them: that by an entry is its count over its value."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, indices, ratio
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.structure.formulas import values_in

_NUDGES = 2.0**-100, 2.0**-900
_PAST_ROUNDING = 2.0**-46  # a nudge that 1 - exp(-x) does not lose
_NEGLIGIBLE = 1e-13  # the count of all nudged entries


class ByNumber(NamedTuple):
    """Something about each of a model's numbers."""

    entries: Floats  # of which the first are the values
    numbers: list[Floats]  # for each term of the families: users x numbers


def slopes_of(entry_map: EntryMap, entries: Floats, counts: Floats) -> ByNumber:
    """By each number alone, with all that is made from it. A probability of 0 gets 0 here."""
    direct = ratio(counts[: len(entries)], entries)
    return _handed_back(entry_map, entries, counts, direct, _by_numbers(entry_map, entries, counts))


def exact_slopes(
    entry_map: EntryMap, entries: Floats, counts: Floats, count: Callable[[Floats], Floats]
) -> ByNumber:
    """The same, with one more E-step if some probabilities are 0: those are nudged up a little."""
    direct = ratio(counts[: len(entries)], entries)
    numbers = _by_numbers(entry_map, entries, counts)
    if (zeros := (entries == 0) & entry_map.probabilities).any():
        for nudge in _NUDGES:
            found = count(np.where(zeros, nudge, entries))[: len(entries)][zeros]
            if found.sum() < _NEGLIGIBLE:
                break
        # If even so small a nudge draws the paths, then the slope is beyond a double.
        direct[zeros] = np.where(found < _NEGLIGIBLE, found / nudge, np.inf)
    inside = entries.copy()
    for term in entry_map.terms:
        moved = term.family.nudged(own := term.numbers(entries))
        for user, i in np.argwhere(moved != own).tolist():
            if len(used := values_in(term.components[user].programs[i])) == 1:
                inside[used] += moved[user, i] - own[user, i]
    if (inside != entries).any() and all(
        term.family.allows(term.numbers(inside)).all() for term in entry_map.terms
    ):
        numbers = _by_numbers(entry_map, inside, count(inside))
    if (values := _off_bounds(entry_map, entries[: entry_map.n_values])) is not None:
        counts = count(entry_map.entries(values))
    with np.errstate(invalid="ignore"):
        return _handed_back(entry_map, entries, counts, direct, numbers)


def _off_bounds(entry_map: EntryMap, values: Floats) -> Floats | None:
    """A value at its bound may make a varying transition 0, which then has no counts to show its
    slope. None if no such value is there."""
    if not (varying := entry_map.varying):
        return None
    inward, used = np.zeros(len(values)), {value for _, value in varying.uses}
    for group in entry_map.blueprint.groups:
        for value in used.intersection(range(group.first, group.first + group.size)):
            inward[value] = int(values[value] == group.low) - int(values[value] == group.high)
    if not inward.any():
        return None
    finest = values + inward * np.maximum(_NUDGES[0], abs(np.spacing(values)))
    coarse = values + inward * np.maximum(_PAST_ROUNDING, abs(np.spacing(values)))
    is_lost = (varying.at_ones(finest) == 0) & (varying.at_ones(coarse) > 0)
    return np.asarray(coarse if is_lost.any() else finest)


def _by_numbers(entry_map: EntryMap, entries: Floats, counts: Floats) -> list[Floats]:
    with np.errstate(all="ignore"):
        return [
            term.family.slopes(term.numbers(entries), term.sums(counts[len(entries) :]))
            for term in entry_map.terms
        ]


def _handed_back(
    entry_map: EntryMap, entries: Floats, counts: Floats, direct: Floats, numbers: list[Floats]
) -> ByNumber:
    slopes = entry_map.hand_back(entries, direct, numbers)
    if varying := entry_map.varying:
        used = np.unique(indices([value for _, value in varying.uses]))
        slopes[used] += entry_map.by_values(entries, varying.gain(counts), used).slopes
        slopes[entry_map.varying_entries] = np.nan  # such a transition is no one number
    return ByNumber(slopes, numbers)
