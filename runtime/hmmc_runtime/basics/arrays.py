"""Array types, and small NumPy idioms that several modules need."""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = TypeVar("Array", bound=NDArray[Any])

TINY = np.finfo(float).tiny  # below this a double loses digits


def indices(values: ArrayLike) -> Ints:
    return np.asarray(values, dtype=np.int64)


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def sum_by(keys: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(keys, values, size).astype(np.float64, copy=False)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and 0 where bottom is 0."""
    result = np.zeros(np.broadcast(top, bottom).shape)
    return np.divide(top, bottom, out=result, where=bottom != 0)


def logarithm(values: Floats) -> Floats:
    return np.log(values, out=np.full(values.shape, -np.inf), where=values > 0)


def distinct(values: Array) -> Array:
    """In ascending order. np.unique hashes, which takes many times as long."""
    ordered = np.sort(values)
    return cast(Array, ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]])


def starts_of(lengths: Ints) -> Ints:
    """Where each of the consecutive runs with these lengths begins, and then where all end."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def expand_runs(lengths: Ints) -> tuple[Ints, Ints]:
    """For each element of consecutive runs with these lengths: its run, and its place in it."""
    runs = np.repeat(np.arange(len(lengths)), lengths)
    return runs, np.arange(len(runs)) - starts_of(lengths)[runs]


def arrow_values(array: Any, dtype: Any) -> Any:
    """Those of an Arrow array. Its own to_numpy would import pandas, which is slow."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype)[array.offset :][: len(array)]


def in_tuples(items: list[Any], size: int) -> list[Any]:
    return [*zip(*(items[place::size] for place in range(size)), strict=True)]
