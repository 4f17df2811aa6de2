"""Dividing one joined array into records, as hmmlearn's `lengths` do."""

from dataclasses import replace
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import indices, starts_of
from hmmc_runtime.errors import InputError, counted
from hmmc_runtime.io.dataset import Dataset


def check_divisible(lengths: Any, sequences: int) -> None:
    if lengths is not None and sequences > 1:
        raise InputError("lengths need a model of one sequence: give a pair-HMM a list of tuples")


def divided(data: Dataset, lengths: Any) -> Dataset:
    if lengths is None:
        return data
    try:
        sizes = np.array(lengths if hasattr(lengths, "__len__") else list(lengths), dtype=float)
    except (TypeError, ValueError):
        sizes = np.array(np.nan)
    if sizes.ndim != 1 or not ((sizes >= 0) & (sizes == np.floor(sizes)) & (sizes < 2**53)).all():
        raise InputError("lengths must be a list of whole numbers, of which none is negative")
    if np.array_equal(sizes, data.lengths):
        return data
    if len(data) != 1:
        raise InputError(
            f"lengths divide one array, but the data have {counted(len(data), 'record')}"
        )
    if sizes.sum() != data.letters.length:
        raise InputError(
            f"the lengths sum to {sizes.sum():,.0f}, but the data have "
            f"{counted(data.letters.length, 'position')}"
        )
    names = [f"seq{number}" for number in range(1, len(sizes) + 1)]
    return replace(data, names=names, offsets=starts_of(indices(sizes)))
