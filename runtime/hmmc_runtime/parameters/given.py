"""Checks of the numbers that a user gives `replace`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats
from hmmc_runtime.errors import InputError, warn
from hmmc_runtime.structure.sums import ERROR_PAST, ROUNDING, WARNING_PAST


def items_of(given: Any, what: str) -> Iterable[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        kind = type(given).__name__
        raise InputError(f"{what} takes a mapping like the model's, not this {kind}")
    return given.items() if given else ()


def numbers_of(given: Any, shape: tuple[int, ...], what: str) -> Floats:
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        wanted = "numbers" if shape else "a number"
        raise InputError(f"{what} takes {wanted}, not {given!r:.40}") from None
    if numbers.shape != shape:
        raise InputError(f"{what} has the shape {shape}, not {numbers.shape}")
    if not (np.isfinite(numbers).all() if shape else math.isfinite(numbers)):
        raise InputError(f"{what} must be finite")
    return numbers


def agree(made: Floats, given: Floats) -> Bools:
    """A number that others decide may be given too, if it is what they make."""
    return np.asarray(abs(made - given) <= 1e-9 * abs(made) + 1e-15)


def rescale(rows: Floats, what: str) -> None:
    """In place, as those of a model file are."""
    totals = rows.sum(axis=1)
    if (distance := abs(totals - 1).max()) <= ROUNDING:
        return
    message = f"{what}: the sum is {totals[abs(totals - 1).argmax()]:.9g}"
    if distance > ERROR_PAST:
        raise InputError(f"{message}, not 1")
    if distance > WARNING_PAST:
        warn(f"{message}, and is rescaled")
    rows /= totals[:, None]
