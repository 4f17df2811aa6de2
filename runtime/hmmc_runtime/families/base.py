"""What every family offers."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats

Kind = Literal["real", "binary", "count", "symbol", "amount", "logarithm"]  # of a column's values

_COMPLEX_STEP = 1e-30


class Range(NamedTuple):
    """What a number may be, and how far training takes it."""

    wording: str
    low: float = -math.inf
    high: float = math.inf
    is_open: bool = False
    least: float = -math.inf
    most: float = math.inf

    def holds(self, numbers: Floats) -> Bools:
        if self.is_open:
            return (self.low < numbers) & (numbers < self.high)
        return (self.low <= numbers) & (numbers <= self.high) & np.isfinite(numbers)


REAL = Range("a finite number")
AMOUNT = Range("at least 0", 0, least=0)
POSITIVE = Range("above 0", 0, is_open=True, least=1e-10)
SPREAD = Range("above 0", 0, is_open=True, least=0)  # the data set its floor
SHAPE = Range("above 0", 0, is_open=True, least=1e-6, most=1e8)  # past this, nothing changes
UNIT = Range("from 0 to 1", 0, 1, least=0, most=1)
INNER_UNIT = Range("between 0 and 1", 0, 1, is_open=True, least=1e-10, most=1 - 1e-10)


class Family(ABC):
    """Its *numbers* are those of its attributes, in order. The kernel gets *constants* made from
    them, and returns *sums*, of which the first is how many positions had a value.

    An array has these along its last axis, and may have several sets along the others.
    """

    name: ClassVar[str]
    attributes: ClassVar[dict[str, Range]]
    reads: ClassVar[Kind]
    helper: ClassVar[str] = ""  # the attribute that may name a second column
    searched: ClassVar[tuple[str, ...]] = ()  # the attributes that have no closed form
    takes_pseudocounts: ClassVar[bool] = False  # they go to all sums but the first
    n_constants: int
    n_sums: int

    def __init__(self, width: int = 1, has_helper: bool = False) -> None:
        """`width` is the number of its symbols, or of its joint columns."""
        self.width, self.has_helper = width, has_helper

    @property
    def owners(self) -> list[str]:
        """The attribute of each number."""
        return list(self.attributes)

    def allows(self, numbers: Floats) -> Bools:
        allowed = np.ones(numbers.shape[:-1], dtype=bool)
        for i, owner in enumerate(self.owners):
            allowed &= self.attributes[owner].holds(numbers[..., i])
        return allowed

    def spread(self, numbers: Floats, floors: Floats) -> Floats:
        """The narrowest spread as a multiple of the floor, which is given for each column."""
        spreads = [self.attributes[owner] is SPREAD for owner in self.owners]
        narrowest: Floats = numbers[..., spreads].min(axis=-1, initial=np.inf) / floors[0]
        return narrowest

    def named(self, numbers: Floats, column: int) -> dict[str, float | Floats]:
        """As `model.emissions` shows one set."""
        return dict(zip(self.owners, numbers.tolist(), strict=True))

    def assign(self, numbers: Floats, before: Floats, column: int, name: str, new: Floats) -> None:
        """The reverse of `named`, for one attribute."""
        numbers[np.array(self.owners) == name] = new

    def fault_in(self, numbers: Floats) -> str:
        """Why one set is not allowed."""
        for owner, number in zip(self.owners, numbers, strict=True):
            if not self.attributes[owner].holds(number):
                return f"the {owner} is {number:.9g}, but must be {self.attributes[owner].wording}"
        return "the covariance must be positive definite"

    def named_beside(
        self, shown: Floats, numbers: Floats, column: int, power: int
    ) -> dict[str, float | Floats]:
        """The same for the numbers' derivatives (power 1) or standard errors (power -1)."""
        return self.named(shown, column)

    @abstractmethod
    def constants(self, numbers: Floats) -> Floats: ...

    @abstractmethod
    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        """The expected log-density for each set of numbers, less a constant. The one set of sums
        was gathered under the numbers `old`."""

    def slopes(self, numbers: Floats, sums: Floats) -> Floats:
        """The objective's derivatives at the very numbers under which the sums were gathered.
        A complex step gives them exactly, since nothing is subtracted."""
        steps = _COMPLEX_STEP * np.where(numbers != 0, abs(numbers), 1)
        rises = [
            self.objective(own + 1j * np.diag(step), own, its).imag
            for own, step, its in zip(numbers, steps, sums, strict=True)
        ]
        return np.array(rises).reshape(numbers.shape) / steps

    def nudged(self, numbers: Floats) -> Floats:
        """Just off the ends of their ranges, where no count tells the derivative."""
        ranges = [self.attributes[owner] for owner in self.owners]
        lows = [2.0**-100 if each in (UNIT, AMOUNT) else -np.inf for each in ranges]
        highs = np.where([each is UNIT for each in ranges], np.nextafter(1, 0), np.inf)
        return np.where((numbers == 0) | (numbers == 1), numbers.clip(lows, highs), numbers)

    def closed_form(self, old: Floats, sums: Floats, free: Bools, floors: Floats) -> Floats:
        """The best numbers, as far as a formula gives them. Those not free are put back later."""
        return old

    @abstractmethod
    def total(self, old: Floats, sums: Floats) -> float | Floats:
        """From one set of sums: the sum of the column's values, or of each of its symbols."""

    @abstractmethod
    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        """A value, or a row of them, for each of the helper's."""

    @abstractmethod
    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        """Rough numbers, well within their ranges, for rows that have no missing value."""


def stacked(*parts: Floats) -> Floats:
    return np.stack(parts, axis=-1)


def count_times_log(counts: Floats, probabilities: Floats) -> Floats:
    """A count of 0 adds nothing, even to the logarithm of 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(counts > 0, counts * np.log(probabilities), 0)


def weighted_moments(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = float(np.average(values, weights=weights))
    return mean, float(np.average((values - mean) ** 2, weights=weights))
