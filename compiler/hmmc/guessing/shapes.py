"""Deciding what a new model reads, and with which families."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hmmc.guessing.drafts import Draft, Shape, Variable
from hmmc_runtime import Dataset
from hmmc_runtime.errors import InputError, listing, suggest
from hmmc_runtime.families import FAMILIES
from hmmc_runtime.settings import one_of
from hmmc_runtime.toolkit.parts import Header, count_letters, find_header, survey

CHOICES = [name for name in FAMILIES if not name.startswith(("joint", "given"))]
_MOST_SYMBOLS = 64
_PRESETS = {"dna": ("ACGTN", "RYSWKMBDHVU"), "rna": ("ACGUN", "RYSWKMBDHVT")}


def find_shape(
    items: list[Any], family: str | None, columns: Sequence[str] | None, reading: dict[str, Any]
) -> tuple[Shape, Dataset]:
    """`reading` are the options of `Model.encode`, and gain the headers that need another name."""
    family = family and one_of("family", family, CHOICES)
    if reading["tracks"]:
        headers: list[Header] | None = [Header(name, ["0"], False) for name in reading["tracks"]]
    elif items:
        headers = survey(items[0], list(columns or ()))
    else:
        raise InputError("there are no data to guess a model from")
    if headers is None:
        if family not in (None, "categorical") or columns:
            raise InputError("these data are letters, so they have no columns to give a family")
        shape = Shape(alphabet=_alphabet(count_letters(items)))
        return shape, _encoded(shape, items, reading)

    variables = _variables(_chosen(headers, columns, family), family, reading["columns"])
    data = _encoded(Shape(variables=variables), items, reading)
    if family is None:
        variables = tuple(
            v if v.symbols else replace(v, family=_family(data, i)) for i, v in enumerate(variables)
        )
    return Shape(variables=variables), data


def _encoded(shape: Shape, items: list[Any], reading: dict[str, Any]) -> Dataset:
    """By a model of one state, whose numbers do not matter."""
    size = len(shape.alphabet.get("symbols", "").split()) or (
        20 if shape.alphabet.get("preset") == "protein" else 4
    )
    numbers = [np.full((1, len(v.kind.owners)), 1 / (len(v.symbols) or 2)) for v in shape.variables]
    model = Draft(shape, np.ones((1, 1)), numbers or [np.full((1, size), 1 / size)]).model()
    return model.encode(items, **reading)


def _alphabet(counts: Counter[str]) -> dict[str, str]:
    if not counts:
        raise InputError("there are no letters to guess a model from")
    for preset in ("rna", "dna") if counts["U"] > counts["T"] else ("dna",):
        usual, rare = _PRESETS[preset]
        is_mostly = sum(counts[letter] for letter in usual) >= 0.9 * counts.total()
        if is_mostly and counts.keys() <= set(usual + rare) and len(counts.keys() & usual) > 2:
            return {"preset": preset}
    if len(counts) > 12 and all(letter.isalpha() or letter == "*" for letter in counts):
        return {"preset": "protein"}
    return {"symbols": " ".join(sorted(counts))}


def _chosen(
    headers: list[Header], columns: Sequence[str] | None, family: str | None
) -> list[Header]:
    names = [header.name for header in headers]
    if columns:
        for name in (name for name in columns if not find_header(names, name)):
            raise InputError(f"the data have no column {name!r}: {suggest(name, names)}")
        return [headers[find_header(names, name)[0]] for name in columns]
    data = [header for header in headers if not header.is_place]
    numeric = [header for header in data if header.is_numeric and family != "categorical"]
    if not (chosen := numeric or [h for h in data if 0 < len(h.symbols) <= _MOST_SYMBOLS]):
        raise InputError(f"none of the columns {listing(names)} holds numbers or a few symbols")
    return chosen


def _variables(
    chosen: list[Header], family: str | None, mapped: dict[str, str]
) -> tuple[Variable, ...]:
    variables = []
    for header in chosen:
        name, symbols = re.sub(r"\s+", "_", header.name), header.symbols
        if name != header.name:
            mapped[name] = header.name
        if family == "categorical" or (family is None and not header.is_numeric):
            if not 0 < len(symbols) <= _MOST_SYMBOLS or any(len(s.split()) > 1 for s in symbols):
                raise InputError(
                    f"column {header.name!r} holds neither numbers nor a few symbols, "
                    f"but {listing(symbols, 4)}"
                )
            variables.append(
                Variable(name, "categorical", tuple(s.removesuffix(".0") for s in symbols))
            )
        else:
            variables.append(Variable(name, family or "normal"))
    if family is None or FAMILIES[family].helper != "trials":
        return tuple(variables)
    if len(chosen) != 2:
        raise InputError(f"{family} needs two columns, as in --columns successes,trials")
    totals = [
        sum(float(t) for t in header.texts if t.replace(".", "", 1).isdigit()) for header in chosen
    ]
    successes, trials = variables if totals[0] <= totals[1] else variables[::-1]
    return (replace(successes, trials=trials.name),)


def _family(data: Dataset, column: int) -> str:
    """Counts are Poisson's for now; a fit will show if they vary more."""
    assert data.rows is not None
    highest = 0.0
    for _, rows in data.rows.chunks(0, len(data.rows)):
        values = rows[~np.isnan(rows[:, column]), column]
        if ((values < 0) | (values > 2**53) | (values != np.floor(values))).any():
            return "normal"
        highest = values.max(initial=highest)
    return "poisson" if highest > 1 else "bernoulli"
