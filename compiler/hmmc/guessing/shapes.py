"""Deciding what a new model reads, and with which families."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hmmc.guessing.drafts import Draft, Shape, Variable
from hmmc_runtime import Dataset
from hmmc_runtime.errors import InputError, UnknownSymbolError, listing, suggest, warn
from hmmc_runtime.families import FAMILIES
from hmmc_runtime.settings import one_of
from hmmc_runtime.toolkit.parts import Header, count_letters, find_header, is_frame, survey

CHOICES = [name for name in FAMILIES if not name.startswith(("joint", "given"))]
_MOST_SYMBOLS = 64
_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
_FILE_NAME = re.compile(r".{1,300}\.(tsv|csv|txt|fa|fasta|wig|bedGraph|bw|gz)")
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
        _refuse_file_names(items)
        shape = Shape(alphabet=_alphabet(count_letters(items)))
        return shape, _encoded(shape, items, reading)

    chosen = _chosen(headers, columns, family)
    holds_indices = family == "categorical" and _holds_indices(items, chosen)
    if not holds_indices and any(_is_symbolic(header, family) for header in chosen):
        chosen = _merged(chosen, items[1:])
    variables = _variables(chosen, None if holds_indices else family, reading["columns"])
    variables, data = _with_all_symbols(variables, items, reading)
    if holds_indices or family is None:
        variables = _by_values(variables, data, holds_indices, may_drop=not columns)
        if holds_indices or len(variables) < len(chosen):
            kept = {v.name for v in variables}
            reading = reading | {
                option: {name: each for name, each in reading[option].items() if name in kept}
                for option in ("columns", "tracks")
                if reading[option]
            }
            data = _encoded(Shape(variables=variables), items, reading)
    for name, header in reading["columns"].items():
        if not find_header([header], name):
            warn(f"a name has no spaces, so read the data with --column '{name}={header}'")
    return Shape(variables=variables), data


def _refuse_file_names(items: list[Any]) -> None:
    """Any text is a sequence of some alphabet, so the slip would pass unseen."""
    for item in items:
        if isinstance(item, str) and _FILE_NAME.fullmatch(item):
            raise InputError(f"a str is a sequence; to read a file, pass Path({item!r})")


def _holds_indices(items: list[Any], chosen: list[Header]) -> bool:
    """Tracks and arrays of numbers have the indices of symbols, where tables spell them."""
    if not items or isinstance(items[0], os.PathLike):
        return all(header.texts == ["0"] for header in chosen)  # as a track is surveyed
    return not is_frame(items[0]) and all(header.is_numeric for header in chosen)


def _merged(chosen: list[Header], others: list[Any]) -> list[Header]:
    """With the texts of the other files or records, which may have more symbols."""
    names, texts = [header.name for header in chosen], [set[str]() for _ in chosen]
    for item in others:
        headers = survey(item, names) or []
        for name, own in zip(names, texts, strict=True):
            for i in find_header([header.name for header in headers], name):
                own.update(headers[i].texts)
    return [h._replace(texts=[*h.texts, *own]) for h, own in zip(chosen, texts, strict=True)]


def _encoded(shape: Shape, items: list[Any], reading: dict[str, Any]) -> Dataset:
    """By a model of one state, whose numbers do not matter."""
    size = len(shape.alphabet.get("symbols", "").split()) or (
        20 if shape.alphabet.get("preset") == "protein" else 4
    )
    numbers = [np.full((1, len(v.kind.owners)), 1 / (len(v.symbols) or 2)) for v in shape.variables]
    model = Draft(shape, np.ones((1, 1)), numbers or [np.full((1, size), 1 / size)]).model()
    return model.encode(items, **reading)


def _with_all_symbols(
    variables: tuple[Variable, ...], items: list[Any], reading: dict[str, Any]
) -> tuple[tuple[Variable, ...], Dataset]:
    """The survey saw only the first rows, and a rare symbol may come later."""
    met = set()
    while True:
        try:
            return variables, _encoded(Shape(variables=variables), items, reading)
        except UnknownSymbolError as error:
            name, text = error.column, error.text
            if (name, text) in met:
                raise
            met.add((name, text))
        variables = tuple(
            replace(v, symbols=_symbols(Header(name, [*v.symbols, text], False)))
            if v.name == name
            else v
            for v in variables
        )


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


def _is_numeric(header: Header) -> bool:
    """Also with a few slips, which the reader will name, and with no values in the first rows."""
    known = set(header.symbols)
    matches = [bool(_NUMBER.fullmatch(text)) for text in header.texts if text in known]
    return header.is_numeric or sum(matches) >= 0.9 * len(matches)


def _is_symbolic(header: Header, family: str | None) -> bool:
    return family == "categorical" or (family is None and not _is_numeric(header))


def _chosen(
    headers: list[Header], columns: Sequence[str] | None, family: str | None
) -> list[Header]:
    names = [header.name for header in headers]
    if columns:
        for name in (name for name in columns if not find_header(names, name)):
            raise InputError(f"the data have no column {name!r}: {suggest(name, names)}")
        return [headers[find_header(names, name)[0]] for name in columns]
    if not any(header.texts for header in headers):
        raise InputError("there are no rows to guess a model from")
    data = [header for header in headers if not header.is_place]
    numeric = [header for header in data if _is_numeric(header)]
    symbolic = [header for header in data if 0 < len(header.symbols) <= _MOST_SYMBOLS]
    if family == "categorical":
        chosen, needed = symbolic, f"at most {_MOST_SYMBOLS} symbols"
    elif family:
        chosen, needed = [header for header in numeric if header.symbols] or numeric, "numbers"
    else:
        chosen = numeric if any(header.symbols for header in numeric) else symbolic or numeric
        needed = "numbers or a few symbols"
    if not chosen:
        raise InputError(f"no column holds {needed}, among {listing(names)}")
    return chosen


def _symbols(header: Header) -> tuple[str, ...]:
    """Numbers go by their value, and pandas' 2.0 is 2."""
    symbols = header.symbols
    if not symbols:
        raise InputError(f"there are no values in column {header.name!r} to guess a model from")
    if len(symbols) > _MOST_SYMBOLS or any(len(symbol.split()) > 1 for symbol in symbols):
        raise InputError(
            f"column {header.name!r} must hold numbers, or at most {_MOST_SYMBOLS} symbols "
            f"without spaces, not {listing(symbols, 4)}"
        )
    if not all(map(_NUMBER.fullmatch, symbols)):
        return tuple(dict.fromkeys(symbol.strip() for symbol in symbols))
    plain = dict.fromkeys(symbol.strip().removesuffix(".0") for symbol in symbols)
    return tuple(sorted(plain, key=lambda symbol: float(symbol.replace(",", "."))))


def _variables(
    chosen: list[Header], family: str | None, mapped: dict[str, str]
) -> tuple[Variable, ...]:
    variables: list[Variable] = []
    for header in chosen:
        if (name := re.sub(r"\s+", "_", header.name)) != header.name:
            mapped[name] = header.name
        if any(v.name == name for v in variables):
            raise InputError(f"two columns would be named {name!r}: choose one with --columns")
        if _is_symbolic(header, family):
            variables.append(Variable(name, "categorical", _symbols(header)))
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


def _by_values(
    variables: tuple[Variable, ...], data: Dataset, holds_indices: bool, may_drop: bool
) -> tuple[Variable, ...]:
    """With the families that all their values call for. Counts are Poisson's until a fit shows
    that they vary more."""
    assert data.rows is not None
    highest, is_count = np.full(len(variables), np.nan), np.ones(len(variables), bool)
    for _, rows in data.rows.chunks(0, len(data.rows)):
        highest = np.fmax(highest, np.fmax.reduce(rows))
        is_count &= ~((rows < 0) | (rows > 2**53) | (np.floor(rows) < rows)).any(axis=0)
    found = []
    for v, most, counts in zip(variables, highest.tolist(), is_count, strict=True):
        if np.isnan(most):
            if not may_drop or np.isnan(highest).all():
                raise InputError(f"there are no values in column {v.name!r} to guess a model from")
            warn(f"column {v.name!r} has no values, and is left out")
        elif holds_indices:
            if not counts or most >= _MOST_SYMBOLS:
                raise InputError(
                    f"column {v.name!r} must hold the indices of symbols, 0 to {_MOST_SYMBOLS - 1}"
                )
            found.append(Variable(v.name, "categorical", tuple(map(str, range(int(most) + 1)))))
        elif counts and not v.symbols:
            found.append(replace(v, family="poisson" if most > 1 else "bernoulli"))
        else:
            found.append(v)
    return tuple(found)
