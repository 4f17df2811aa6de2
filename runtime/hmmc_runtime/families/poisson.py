"""Counts whose variance is their mean."""

from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, logarithm, ratio
from hmmc_runtime.families.base import (
    AMOUNT,
    Family,
    count_times_log,
    stacked,
)


class Poisson(Family):
    name = "poisson"
    attributes: ClassVar = {"rate": AMOUNT}
    reads = "count"
    helper = "exposure"
    n_constants = 2  # the rate and its logarithm
    n_sums = 3  # then counts and exposures

    def constants(self, numbers: Floats) -> Floats:
        return stacked(numbers[..., 0], logarithm(numbers[..., 0]))

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        rate = numbers[..., 0]
        gain: Floats = count_times_log(sums[1], rate / old[0]) - (rate - old[0]) * sums[2]
        return gain

    def slopes(self, numbers: Floats, sums: Floats) -> Floats:
        return ratio(sums[:, 1:2], numbers) - sums[:, 2:]

    def closed_form(self, old: Floats, sums: Floats, free: Bools, floors: Floats) -> Floats:
        return np.where(sums[..., 2:] > 0, ratio(sums[..., 1:2], sums[..., 2:]), old)

    def total(self, old: Floats, sums: Floats) -> float:
        return float(sums[1])

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        return np.array(random.poisson(numbers[0] * helper), dtype=float)

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        return [float(weights @ values[:, 0] + 0.5) / float(weights @ helper)]
