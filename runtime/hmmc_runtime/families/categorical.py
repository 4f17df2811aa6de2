"""A column of symbols."""

from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, logarithm, ratio
from hmmc_runtime.families.base import (
    UNIT,
    Family,
    count_times_log,
)


class Categorical(Family):
    name = "categorical"
    attributes: ClassVar = {"p": UNIT}
    reads = "symbol"
    takes_pseudocounts = True

    def __init__(self, width: int = 1, has_helper: bool = False) -> None:
        super().__init__(width, has_helper)
        self.n_constants, self.n_sums = width, 1 + width

    @property
    def owners(self) -> list[str]:
        return ["p"] * self.width

    def named(self, numbers: Floats, column: int) -> dict[str, float | Floats]:
        return {"p": numbers}

    def constants(self, numbers: Floats) -> Floats:
        return logarithm(numbers)

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        shares = numbers / numbers.sum(axis=-1, keepdims=True)
        total: Floats = count_times_log(sums[1:], shares).sum(axis=-1)
        return total

    def slopes(self, numbers: Floats, sums: Floats) -> Floats:
        return ratio(sums[:, 1:], numbers)

    def closed_form(self, old: Floats, sums: Floats, free: Bools, floors: Floats) -> Floats:
        counts = sums[..., 1:] * (old > 0)
        totals = counts.sum(axis=-1, keepdims=True)
        return np.where(totals > 0, ratio(counts, totals), old)

    def total(self, old: Floats, sums: Floats) -> Floats:
        return sums[1:]

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        return random.choice(self.width, len(helper), p=numbers / numbers.sum()).astype(float)

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        counts = np.bincount(values[:, 0].astype(np.int64), weights, self.width) + 0.5
        return [float(count) for count in counts / counts.sum()]
