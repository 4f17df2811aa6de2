"""What a model's families need of the values in its columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats
from hmmc_runtime.families import FAMILIES
from hmmc_runtime.families.base import Kind
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.blueprint import NO_COLUMN, Blueprint, Column

_MOST_COUNT = 2.0**53
_NEEDS: dict[Kind, str] = {
    "real": "a finite number, or NA",
    "binary": "0 or 1",
    "count": "a count, which is a whole number from 0",
    "symbol": "the index of a symbol, from 0",
    "amount": "a finite number of at least 0",
    "logarithm": "a logarithm, which may be -inf but not inf",
}


@pickled
@dataclass(frozen=True, slots=True, order=True)
class Rule:
    column: int
    kind: Kind
    trials_column: int = NO_COLUMN
    most: float = np.inf


class Breach(NamedTuple):
    row: int
    column: int
    cause: str


def rules_of(blueprint: Blueprint) -> tuple[Rule, ...]:
    rules = set()
    for each in (c for emission in blueprint.emissions for c in emission.components):
        family, has_helper = FAMILIES[each.family], each.helper != NO_COLUMN
        rules |= {Rule(column, family.reads) for column in each.columns}
        if has_helper:
            rules.add(Rule(each.helper, "count" if family.helper == "trials" else "amount"))
        if family.helper == "trials":
            most = np.inf if has_helper else each.trials
            rules.add(Rule(each.columns[0], "count", each.helper, most))
    return tuple(sorted(rules))


def first_breach(rules: Iterable[Rule], columns: tuple[Column, ...], rows: Floats) -> Breach | None:
    found = []
    for rule in rules:
        values = np.ascontiguousarray(rows[:, rule.column])
        if (wrong := _is_wrong(rule.kind, values, len(columns[rule.column].symbols))).any():
            row = int(wrong.argmax())
            found.append(Breach(row, rule.column, f"{values[row]:.15g} is not {_NEEDS[rule.kind]}"))
        elif rule.trials_column != NO_COLUMN or rule.most < np.inf:
            has_column = rule.trials_column != NO_COLUMN
            trials = rows[:, rule.trials_column] if has_column else np.full(len(rows), rule.most)
            for row in np.flatnonzero((values > trials) & (trials >= 0))[:1].tolist():
                cause = f"{values[row]:.15g} successes are more than the {trials[row]:.15g} trials"
                source = f" of column {columns[rule.trials_column].name!r}" if has_column else ""
                found.append(Breach(row, rule.column, cause + source))
    return min(found, default=None)


def _is_wrong(kind: Kind, values: Floats, n_symbols: int) -> Bools:
    """A missing value is never wrong."""
    if kind in ("real", "logarithm"):
        return np.isinf(values) if kind == "real" else values == np.inf
    most = {"binary": 1, "count": _MOST_COUNT, "symbol": n_symbols - 1}.get(kind, 1e308)
    outside = (values < 0) | (values > most)
    return outside if kind == "amount" else outside | (np.floor(values) < values)
