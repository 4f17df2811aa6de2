"""A weight for each record: from an array, a mapping or a file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError, counted, listing, warn
from hmmc_runtime.io.batches import ROLES, find_header
from hmmc_runtime.io.cells import fields_of, number_in
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.files import decode_name, display_name, read_chunks

Weights = str | os.PathLike[str] | Mapping[str, float] | Iterable[float]

_MOST = 1e100
_NEEDS = "a weight is a number from 0 to 1e100"


def record_weights(given: Any, data: Dataset, size: int) -> Floats:
    """`size` records make one, which is named after them all, or after the first."""
    n_records, source = len(data) // size, "weights"
    if isinstance(given, str | os.PathLike):
        given, source = _read(Path(given)), display_name(Path(given))
    elif hasattr(given, "items") and not hasattr(given, "columns"):  # also a pandas Series
        given = _by_name(given, data)
    if isinstance(given, dict):
        firsts = data.names[::size]
        joined = [
            "&".join(names)
            for names in zip(*(data.names[i::size] for i in range(size)), strict=True)
        ]
        keys = [own if own in given else first for own, first in zip(joined, firsts, strict=True)]
        if lacking := [key for key in keys if key not in given]:
            raise InputError(f"{source}: there is no weight for {listing(lacking, 3)}")
        if len(given) > len(used := set(keys)):
            unused = (str(name) for name in given if name not in used)
            warn(f"{source}: no record is named {listing(unused, 3)}")
        given = [given[key] for key in keys]
    try:
        weights = np.array(given if hasattr(given, "__len__") else list(given), dtype=float)
    except (TypeError, ValueError):
        raise InputError("weights must be numbers: one for each record") from None
    if weights.shape != (n_records,):
        raise InputError(
            f"weights must be one for each record, and the data have "
            f"{counted(n_records, 'record')}, but their shape is {weights.shape}"
        )
    for record in np.flatnonzero(~((weights >= 0) & (weights <= _MOST)))[:1].tolist():
        raise InputError(
            f"{data.place(record * size)} has the weight {weights[record]:g}: {_NEEDS}"
        )
    if len(weights) and not weights.any():
        raise InputError(f"{source}: every weight is 0, so there is nothing to count")
    return weights


def _by_name(given: Any, data: Dataset) -> Any:
    """A Series stays as it is, unless its index has names, which may be numbers."""
    pairs = {str(key): weight for key, weight in given.items()}
    is_named = isinstance(given, Mapping) or all(isinstance(key, str) for key, _ in given.items())
    just_counts = list(pairs) == list(map(str, range(len(pairs))))
    return pairs if is_named or (not just_counts and set(data.names) <= set(pairs)) else given


def _read(path: Path) -> dict[str, float]:
    """Lines of a name and a weight. A header may say which columns those are."""
    file, weights, delimiter = display_name(path), dict[str, float](), ""
    chosen: list[int] = []
    lines = (line for chunk in read_chunks(path) for line in decode_name(chunk).splitlines())
    for number, line in enumerate(lines, 1):
        if not line.strip(" \t,;") or line.startswith("#"):
            continue
        is_first = not delimiter
        delimiter = delimiter or next((each for each in "\t;," if each in line), " ")
        fields = (
            fields_of(line, delimiter) if '"' in line else line.split(delimiter.strip(" ") or None)
        )
        if is_first and len(chosen := _named_columns(fields)):
            continue
        fields = [fields[i] for i in chosen if i < len(fields)] if chosen else fields
        if len(fields := [field.strip() for field in fields if field.strip()]) != 2:
            raise InputError(
                f"{file}:{number}: expected two columns, a record's name and its weight"
            )
        name, weight = fields[0], number_in(fields[1], ",")
        if weight is None and is_first:
            continue
        if weight is None or not 0 <= weight <= _MOST:
            raise InputError(f"{file}:{number}: {fields[1][:40]!r} will not do: {_NEEDS}")
        if weights.setdefault(name, weight) != weight:
            raise InputError(f"{file}:{number}: {name!r} has another weight on an earlier line")
    return weights


def _named_columns(headers: list[str]) -> list[int]:
    """Those of the names and of the weights, if the headers tell. Else the names are the first."""
    weights = find_header(headers, "weight", "weights")[:1]
    others = [i for i, header in enumerate(headers) if header.strip() and i not in weights]
    names = find_header(headers, "name", "id", *ROLES["chrom"]) or others
    is_header = (
        weights
        and names
        and all(number_in(header, ",") is None for header in filter(None, headers))
    )
    return [names[0], *weights] if is_header else []
