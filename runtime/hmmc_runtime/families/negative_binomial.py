"""Counts with the variance mean + mean² / size."""

from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, ratio
from hmmc_runtime.families.base import (
    POSITIVE,
    SHAPE,
    Family,
    stacked,
)
from hmmc_runtime.families.sketch import SKETCH_SIZE, log_rising, quadrature

_MEAN_UNIT = 2.0**-24  # of the sketches of each position's mean


class NegativeBinomial(Family):
    name = "negative-binomial"
    attributes: ClassVar = {"mean": POSITIVE, "size": SHAPE}
    reads = "count"
    helper = "exposure"
    searched = "mean", "size"
    n_constants = 2

    def __init__(self, width: int = 1, has_helper: bool = False) -> None:
        super().__init__(width, has_helper)
        # Then the counts, and their sketch. With exposures, also two sketches of the positions'
        # means, of which the second is weighted by the counts.
        self.n_sums = 2 + SKETCH_SIZE * (3 if has_helper else 1)

    def constants(self, numbers: Floats) -> Floats:
        return numbers

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        mean, size = numbers[..., :1], numbers[..., 1:]
        counts, weights = quadrature(sums, 2)
        # ln C(count + size - 1, count), in whichever order cancels less.
        larger, smaller = np.maximum(counts + 1, size), np.minimum(counts + 1, size)
        choices = log_rising(larger, smaller - 1) - log_rising(np.ones(1), smaller - 1)
        means, shares = [mean, mean], [sums[:1], sums[1:2]]
        for i in range(2 * self.has_helper):
            points, shares[i] = (part[1:] for part in quadrature(sums, 2, 1 + i))
            means[i] = points * (_MEAN_UNIT * mean / old[0])
        failures = size * np.log1p(means[0] / size) @ shares[0]
        total: Floats = choices @ weights - failures - np.log1p(size / means[1]) @ shares[1]
        return total

    def closed_form(self, old: Floats, sums: Floats, free: Bools, floors: Floats) -> Floats:
        if self.has_helper:
            return old
        return stacked(np.maximum(ratio(sums[..., 1], sums[..., 0]), POSITIVE.least), old[..., 1])

    def total(self, old: Floats, sums: Floats) -> float:
        return float(sums[1])

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        mean, size = numbers
        return np.array(random.poisson(random.gamma(size, mean * helper / size)), dtype=float)

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        counts = values[:, 0]
        expected = helper * (mean := float(weights @ counts + 0.5) / float(weights @ helper))
        excess = float(weights @ ((counts - expected) ** 2 - expected) / (weights @ expected**2))
        return [mean, 1 / min(max(excess, 0.01), 10)]
