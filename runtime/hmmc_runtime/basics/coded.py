"""A column as its items, and for each row the number of one."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from hmmc_runtime.basics.arrays import Ints, indices

Item = TypeVar("Item", bound=Hashable)


@dataclass(frozen=True, slots=True)
class Coded(Generic[Item]):
    """The items stand in the order of their first use."""

    items: list[Item]
    codes: Ints

    @classmethod
    def of(cls, column: Sequence[Item]) -> "Coded[Item]":
        if column and column.count(column[0]) == len(column):
            return cls([column[0]], np.zeros(len(column), np.int32))
        numbers: defaultdict[Item, int] = defaultdict(itertools.count().__next__)
        codes = np.fromiter(map(numbers.__getitem__, column), np.int32, len(column))
        return cls(list(numbers), codes)

    @classmethod
    def joined(cls, parts: Sequence["Coded[Item]"]) -> "Coded[Item]":
        """An item that several parts have stands several times."""
        firsts = itertools.accumulate((len(part.items) for part in parts), initial=0)
        codes = [part.codes + first for part, first in zip(parts, firsts, strict=False)]
        return cls([item for part in parts for item in part.items], np.concatenate(codes))

    def at(self, row: int) -> Item:
        return self.items[int(self.codes[row])]

    def numbered(self, number_of: Callable[[Item], int]) -> Ints:
        """A number for each row, at the cost of a call for each item."""
        return indices(np.fromiter(map(number_of, self.items), np.int64))[self.codes]
