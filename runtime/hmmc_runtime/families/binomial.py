"""Successes among trials."""

from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, ratio
from hmmc_runtime.families.base import (
    UNIT,
    Family,
    Kind,
    count_times_log,
    stacked,
)


class Binomial(Family):
    name = "binomial"
    attributes: ClassVar = {"p": UNIT}
    reads: ClassVar[Kind] = "count"
    helper = "trials"
    takes_pseudocounts = True
    n_constants = 2  # the logarithms of p and 1 - p
    n_sums = 3  # then successes and failures

    def constants(self, numbers: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return stacked(np.log(numbers[..., 0]), np.log1p(-numbers[..., 0]))

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        p = numbers[..., 0]
        return count_times_log(sums[1], p) + count_times_log(sums[2], 1 - p)

    def slopes(self, numbers: Floats, sums: Floats) -> Floats:
        return ratio(sums[:, 1:2], numbers) - ratio(sums[:, 2:], 1 - numbers)

    def closed_form(self, old: Floats, sums: Floats, free: Bools, floors: Floats) -> Floats:
        trials = sums[..., 1:2] + sums[..., 2:]
        moves = (trials > 0) & (old > 0) & (old < 1)
        return np.where(moves, ratio(sums[..., 1:2], trials), old)

    def total(self, old: Floats, sums: Floats) -> float:
        return float(sums[1])

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        return np.array(random.binomial(helper.astype(np.int64), numbers[0]), dtype=float)

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        return [float(weights @ values[:, 0] + 0.5) / float(weights @ helper + 1)]
