"""The part of `replace` that concerns a model's families."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError, listing, suggest
from hmmc_runtime.parameters.given import agree, items_of, numbers_of, rescale
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.formulas import values_in
from hmmc_runtime.structure.terms import Term

# By term and user: its numbers, with NaN for those that are not given.
Requests = dict[tuple[int, int], Floats]


class FamilyReplacer:
    def __init__(self, blueprint: Blueprint, terms: Sequence[Term]) -> None:
        self._blueprint, self._terms = blueprint, terms
        self._users = {
            (blueprint.emissions[emission].name, blueprint.columns[column].name): (t, user, i)
            for t, term in enumerate(terms)
            for user, emission in enumerate(term.emissions)
            for i, column in enumerate(term.example.columns)
        }
        self._owners = [
            group for group in blueprint.groups for _ in range(group.size * bool(terms))
        ]

    def reads(self, emission: str, column: Any) -> bool:
        return (emission, column) in self._users

    def ask(self, requests: Requests, old: Floats, emission: str, column: Any, given: Any) -> None:
        if not self.reads(emission, column):
            fix = suggest(str(column), (own for name, own in self._users if name == emission))
            raise InputError(f"emission {emission!r} reads no column {column!r}: {fix}")
        (t, user, i), what = self._users[emission, column], _named(emission, column)
        family, before = self._terms[t].family, self._terms[t].numbers(old)[user]
        numbers = requests.setdefault((t, user), np.full(len(before), np.nan))
        known = family.named(before, i)
        for name, own in items_of(given, what):
            if name not in known:
                raise InputError(f"{what} has no value {name!r}: {suggest(str(name), known)}")
            new = numbers_of(own, np.shape(known[name]), f"the {name} of {what}")
            family.assign(numbers, before, i, name, new)

    def grant(self, requests: Requests, values: Floats) -> None:
        """Put the plain numbers among the values, whose parameters are in place, and check all."""
        for (t, user), numbers in requests.items():
            self._put(self._terms[t], user, numbers, values)
        for term in self._terms:
            with np.errstate(all="ignore"):
                is_sound = term.family.allows(numbers := term.numbers(values))
            for user in np.flatnonzero(~is_sound)[:1].tolist():
                raise InputError(f"{self._name(term, user)}: {term.family.fault_in(numbers[user])}")

    def _put(self, term: Term, user: int, numbers: Floats, values: Floats) -> None:
        places, is_given = term.places[user], ~np.isnan(numbers)
        is_plain = np.array([p >= 0 and self._owners[p].kind == "family" for p in places], bool)
        if term.family.reads == "symbol" and (is_given & is_plain).all() and numbers.min() >= 0:
            rescale(numbers[None], self._name(term, user))
        values[places[is_given & is_plain]] = numbers[is_given & is_plain]
        for i in np.flatnonzero(is_given & ~agree(term.numbers(values)[user], numbers))[:1]:
            what = f"the {term.family.owners[i]} of {self._name(term, user)}"
            if is_plain[i]:  # two entries are one value
                raise InputError(f"{what} is not symmetric")
            used = {
                self._owners[v].name: None for v in values_in(term.components[user].programs[i])
            }
            raise InputError(f"{what} is a formula: replace {listing(used) or 'it in the file'}")

    def _name(self, term: Term, user: int) -> str:
        emission = self._blueprint.emissions[term.emissions[user]]
        return _named(emission.name, self._blueprint.columns[term.example.columns[0]].name)


def _named(emission: str, column: str) -> str:
    return f"column {column!r} of emission {emission!r}"
