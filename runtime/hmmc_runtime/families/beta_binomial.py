"""Successes among trials, whose probability itself varies."""

from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.families.base import (
    INNER_UNIT,
    SHAPE,
    Family,
    stacked,
)
from hmmc_runtime.families.sketch import SKETCH_SIZE, log_rising, quadrature


class BetaBinomial(Family):
    name = "beta-binomial"
    attributes: ClassVar = {"p": INNER_UNIT, "size": SHAPE}
    reads = "count"
    helper = "trials"
    searched = "p", "size"
    n_constants = 3  # alpha, beta, and their sum
    n_sums = 1 + 3 * SKETCH_SIZE  # of successes, failures and trials

    def constants(self, numbers: Floats) -> Floats:
        p, size = numbers[..., 0], numbers[..., 1]
        return stacked(p * size, (1 - p) * size, size)

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        shapes, terms = self.constants(numbers), []
        for i in range(3):
            counts, weights = quadrature(sums, 1, i)
            terms.append(log_rising(shapes[..., i, None], counts) @ weights)
        total: Floats = terms[0] + terms[1] - terms[2]
        return total

    def total(self, old: Floats, sums: Floats) -> float:
        return float(np.dot(*quadrature(sums, 1)))

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        alpha, beta, _ = self.constants(numbers)
        p = random.beta(alpha, beta, len(helper))
        return np.array(random.binomial(helper.astype(np.int64), p), dtype=float)

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        return [float(weights @ values[:, 0] + 0.5) / float(weights @ helper + 1), 10]
