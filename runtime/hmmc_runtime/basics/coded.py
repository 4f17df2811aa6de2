"""Compact columns."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hmmc_runtime.basics.arrays import Ints

Item = TypeVar("Item", bound=Hashable)


@dataclass(frozen=True, slots=True)
class Coded(Generic[Item]):
    """A column as its items, in the order of their first use, and each row's number of one."""

    items: list[Item]
    codes: Ints

    @classmethod
    def of(cls, column: Sequence[Item]) -> "Coded[Item]":
        if column and column.count(column[0]) == len(column):
            return cls([column[0]], np.zeros(len(column), np.int32))
        numbers: defaultdict[Item, int] = defaultdict(itertools.count().__next__)
        codes = np.fromiter(map(numbers.__getitem__, column), np.int32, len(column))
        return cls(list(numbers), codes)

    def at(self, row: int) -> Item:
        return self.items[int(self.codes[row])]

    def numbered(self, number_of: Callable[[Item], int]) -> Ints:
        """A number for each row, at the cost of a call for each item."""
        return np.asarray(np.fromiter(map(number_of, self.items), np.int32)[self.codes])


class Growing:
    """A column that grows in place, and takes no room while all of it is one value."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype, self._bytes, self._size = np.dtype(dtype), bytearray(), 0
        self._only = np.zeros(1, dtype)

    def add(self, part: NDArray[Any]) -> None:
        self._only = self._only if self._size or not len(part) else part[:1].astype(self._dtype)
        if self._bytes or (part != self._only).any():
            self._bytes += b"" if self._bytes else self._only.tobytes() * self._size
            self._bytes += part.astype(self._dtype).tobytes()
        self._size += len(part)

    def whole(self) -> NDArray[Any]:
        return (
            np.frombuffer(self._bytes, self._dtype)
            if self._bytes
            else np.broadcast_to(self._only[0], self._size)
        )


class GrowingCoded(Generic[Item]):
    """An item stands again for each part that has it, unless the part before has the same ones."""

    def __init__(self) -> None:
        self._items: list[Item] = []
        self._codes, self._first = Growing(np.int32), 0

    def add(self, part: Coded[Item]) -> None:
        if part.items != self._items[self._first :]:
            self._first = len(self._items)
            self._items += part.items
        self._codes.add(part.codes + self._first)

    def whole(self) -> Coded[Item]:
        return Coded(self._items, self._codes.whole())
