"""A table of a model's numbers with their standard errors."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from hmmc_runtime.structure.blueprint import LETTER_COLUMN, Blueprint


def write_standard_errors(stream: TextIO, blueprint: Blueprint, model: Any, errors: Any) -> None:
    """Both have the three mappings. A name with a tab or a quote is quoted."""
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    writer.writerow(("kind", "name", "entry", "value", "standard_error"))
    for (*names, value), (*_, error) in zip(
        _rows(blueprint, model), _rows(blueprint, errors), strict=True
    ):
        writer.writerow((*names, repr(value), "NA" if math.isnan(error) else f"{error:.6g}"))


def _rows(blueprint: Blueprint, numbers: Any) -> Iterator[tuple[str, str, str, float]]:
    for group in blueprint.groups:
        if group.kind in ("parameter", "distribution"):
            yield from _entries(
                group.kind, group.name, group.over or ["."], numbers.parameters[group.name]
            )
    for (source, target), number in numbers.transitions.items():
        yield "transition", source, target, number
    symbols = {column.name: column.symbols for column in blueprint.columns}
    for emission in blueprint.emissions:
        own = numbers.emissions[emission.name]
        for column, part in own.items() if isinstance(own, Mapping) else [(LETTER_COLUMN, own)]:
            if not isinstance(part, Mapping):
                words = [blueprint.alphabet.word(i, emission.width) for i in range(part.size)]
                yield from _entries("emission", emission.name, words, part)
                continue
            for attribute, items in part.items():
                if np.ndim(items) == 2:  # a covariance: this column's row
                    joint = next(
                        c.columns
                        for c in emission.components
                        if column in (blueprint.columns[i].name for i in c.columns)
                    )
                    others: Sequence[str] = [blueprint.columns[i].name for i in joint]
                    shown = items[others.index(column)]
                else:
                    others, shown = symbols[column], items
                names = [f"{column}.{attribute}[{other}]" for other in others] or [
                    f"{column}.{attribute}"
                ]
                yield from _entries("emission", emission.name, names, shown)


def _entries(
    kind: str, name: str, entries: Sequence[str], numbers: Any
) -> Iterator[tuple[str, str, str, float]]:
    for entry, number in zip(entries, np.ravel(numbers).tolist(), strict=True):
        yield kind, name, entry, number
