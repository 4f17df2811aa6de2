"""A user's new numbers for a model, checked as those of its file are."""

from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, indices, sum_by
from hmmc_runtime.errors import InputError, suggest
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.given import agree, items_of, numbers_of, rescale
from hmmc_runtime.parameters.replacing_families import FamilyReplacer, Requests
from hmmc_runtime.structure.blueprint import LETTER_COLUMN, START, Emission, Group
from hmmc_runtime.structure.formulas import run_program
from hmmc_runtime.structure.sums import ROUNDING, WARNING_PAST


class _Claim(NamedTuple):
    """Numbers that were given for entries which others decide."""

    span: slice
    numbers: Floats
    refusal: str


class _Change:
    def __init__(self, old: Floats) -> None:
        self.old, self.values = old, old.copy()
        self.groups: dict[Group, None] = {}
        self.claims: list[_Claim] = []
        self.requests: Requests = {}

    def put(self, group: Group, span: slice, numbers: Floats) -> None:
        self.values[span], self.groups[group] = numbers, None


class Replacer:
    """It knows where each name of a model's mappings lies among the values."""

    def __init__(self, entry_map: EntryMap) -> None:
        self._map, self._blueprint = entry_map, entry_map.blueprint
        blueprint, t = self._blueprint, self._blueprint.transitions
        self._groups = {(group.kind, group.name): group for group in blueprint.groups}
        self._parameters: dict[str, tuple[Group, slice]] = {}
        for group in (g for g in blueprint.groups if g.kind in ("parameter", "distribution")):
            self._parameters[group.name] = group, slice(group.first, group.first + group.size)
            for at, outcome in enumerate(group.over, group.first):
                self._parameters[f"{group.name}[{outcome}]"] = group, slice(at, at + 1)
        sources, targets = (map(blueprint.state_name, ends) for ends in (t.sources, t.targets))
        self._names = list(zip(sources, targets, strict=True))
        self._transitions = {ends: index for index, ends in enumerate(self._names)}
        self._states = dict.fromkeys(["start", *(state.name for state in blueprint.states), "end"])
        self._rows = indices(t.sources) - START
        self._plain = dict(zip(t.factor_owners, t.factor_values, strict=True))
        self._emissions = {emission.name: emission for emission in blueprint.emissions}
        self._families = FamilyReplacer(blueprint, entry_map.terms)

    def __call__(self, old: Floats, parameters: Any, transitions: Any, emissions: Any) -> Floats:
        change = _Change(old)
        for name, given in items_of(parameters, "parameters"):
            self._set_parameter(change, name, given)
        for ends, given in items_of(transitions, "transitions"):
            self._set_transition(change, ends, given)
        for name, given in items_of(emissions, "emissions"):
            self._set_emission(change, name, given)
        for group in change.groups:
            _check_group(group, change.values[group.first : group.first + group.size])
        if parameters:
            self._check_formulas(change.values)
        self._families.grant(change.requests, change.values)
        entries = self._map.entries(change.values) if change.claims else old
        for span, numbers, refusal in change.claims:
            if not agree(entries[span], numbers).all():
                raise InputError(refusal)
        return change.values

    def _set_parameter(self, change: _Change, name: Any, given: Any) -> None:
        if name not in self._parameters:
            fix = suggest(str(name), self._parameters, "" if self._parameters else "it has none")
            raise InputError(f"the model has no parameter {name!r}: {fix}")
        group, span = self._parameters[name]
        is_whole = group.kind == "distribution" and name == group.name
        change.put(group, span, numbers_of(given, (group.size,) * is_whole, f"parameter {name!r}"))

    def _set_transition(self, change: _Change, ends: Any, given: Any) -> None:
        if not (isinstance(ends, tuple) and len(ends) == 2):
            raise InputError(f"a transition is named by its source and target, not by {ends!r}")
        what = f"the transition {ends[0]!r} -> {ends[1]!r}"
        number = numbers_of(given, (), what)
        if (index := self._transitions.get(ends)) is None:
            for name in (name for name in ends if name not in self._states):
                fix = suggest(str(name), self._states)
                raise InputError(f"the model has no state {name!r}: {fix}")
            if number != 0:
                raise InputError(f'the model lacks {what}: give it p="0" in the file')
        elif group := self._groups.get(("transitions", ends[0])):
            change.put(group, slice(self._plain[index], self._plain[index] + 1), number)
        else:
            at = self._map.transitions.start + index
            refusal = f"{what} stands in a row of formulas: replace their parameters"
            change.claims.append(_Claim(slice(at, at + 1), number, refusal))

    def _set_emission(self, change: _Change, name: Any, given: Any) -> None:
        if (emission := self._emissions.get(name)) is None:
            fix = suggest(str(name), self._emissions)
            raise InputError(f"the model has no emission {name!r}: {fix}")
        if not self._blueprint.columns:
            self._set_words(change, emission, given)
            return
        for column, own in items_of(given, f"emission {name!r}"):
            if column == LETTER_COLUMN and emission.has_letters:
                self._set_words(change, emission, own)
            else:
                self._families.ask(change.requests, change.old, name, column, own)

    def _set_words(self, change: _Change, emission: Emission, given: Any) -> None:
        what, span = f"emission {emission.name!r}", self._blueprint.span_of(emission)
        table = numbers_of(given, self._blueprint.shape_of(emission), what).ravel()
        if emission.factors:
            change.claims.append(_Claim(span, table, f"{what} is derived: replace its sources"))
        else:
            change.put(self._groups["emission", emission.name], span, table)

    def _check_formulas(self, values: Floats) -> None:
        for index, program in self._blueprint.transitions.formulas:
            with np.errstate(all="ignore"):
                result = run_program(program, values)
            if not -ROUNDING <= result < np.inf:
                what = "the transition {!r} -> {!r}".format(*self._names[index])
                raise InputError(f"with these parameters, {what} is {result:.9g}")
        totals = sum_by(self._rows, self._map.entries(values)[self._map.transitions], 0)[self._rows]
        if self._map.varying:  # only data can tell
            totals[list(self._map.varying.transitions)] = 1
        if not abs(totals[worst := int(abs(totals - 1).argmax())] - 1) <= WARNING_PAST:
            raise InputError(
                f"with these parameters, the transitions from {self._names[worst][0]!r} "
                f"sum to {totals[worst]:.9g}, not 1"
            )


def _check_group(group: Group, own: Floats) -> None:
    """It rescales rows in place."""
    what = f"{'the transitions from' if group.kind == 'transitions' else group.kind} {group.name!r}"
    least, is_parameter = own.min(), group.kind == "parameter"
    if least < group.low or (is_parameter and least > group.high):
        raise InputError(f"{what}: {least:.9g} lies outside [{group.low:.9g}, {group.high:.9g}]")
    if not is_parameter:
        rescale(own.reshape(-1, group.row), what)
