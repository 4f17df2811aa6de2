"""The derivatives of ln P. An E-step gives them: that by an entry is its count over its value."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, indices, ratio
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.structure.formulas import values_in
from hmmc_runtime.structure.varying import VaryingRows

_NUDGES = 2.0**-100, 2.0**-900
_COARSE = 2.0**-20
_PAST_ROUNDING = 2.0**-42  # a probability that 1 - exp(-x) does not lose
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
    with np.errstate(invalid="ignore"):
        found_slopes = _handed_back(entry_map, entries, counts, direct, numbers)
    if varying := entry_map.varying:
        # A transition that is 0 has no counts to show its slope. A nudge may draw the paths, so
        # each value gets one of its own.
        for value, nudged in _off_bounds(varying, entry_map, entries[: entry_map.n_values]):
            gains = varying.gain(counts), varying.gain(count(entry_map.entries(nudged)))
            seen, whole = (entry_map.by_values(entries, g, indices([value])).slopes for g in gains)
            found_slopes.entries[value] += (whole - seen)[0]
    return found_slopes


def _off_bounds(
    varying: VaryingRows, entry_map: EntryMap, values: Floats
) -> Iterator[tuple[int, Floats]]:
    """Each value of a varying transition that lies at a bound, and all values with it nudged."""
    used = {value for _, value in varying.uses}
    for group in entry_map.blueprint.groups:
        for value in used.intersection(range(group.first, group.first + group.size)):
            if inward := int(values[value] == group.low) - int(values[value] == group.high):
                step = inward * (np.arange(len(values)) == value)
                size = max(_NUDGES[0], abs(np.spacing(values[value])))
                finest, coarse = (varying.at_ones(values + step * x) for x in (size, _COARSE))
                if len(lost := coarse[(finest == 0) & (coarse > 0)]):
                    size = _COARSE * min(_PAST_ROUNDING / lost.min(), 1)
                yield value, values + step * size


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
