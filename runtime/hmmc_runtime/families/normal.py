"""The normal distribution of one column."""

import math
from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, ratio
from hmmc_runtime.families.base import (
    REAL,
    SPREAD,
    Family,
    stacked,
    weighted_moments,
)

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
ROUNDING = 1e-15  # of a mean square; a variance below that is noise


class Normal(Family):
    """The sums are of z = (x - mean) / sd, so a large mean costs the variance no digits."""

    name = "normal"
    attributes: ClassVar = {"mean": REAL, "sd": SPREAD}
    reads = "real"
    n_constants = 3  # the mean, 1 / sd, and the log-density at the mean
    n_sums = 3  # then z and z squared

    def constants(self, numbers: Floats) -> Floats:
        mean, sd = numbers[..., 0], numbers[..., 1]
        return stacked(mean, 1 / sd, -np.log(sd) - LOG_ROOT_TWO_PI)

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        shift, scale = (numbers[..., 0] - old[0]) / old[1], numbers[..., 1] / old[1]
        squares = sums[2] - 2 * shift * sums[1] + shift**2 * sums[0]
        total: Floats = -sums[0] * np.log(scale) - squares / (2 * scale**2)
        return total

    def slopes(self, numbers: Floats, sums: Floats) -> Floats:
        return stacked(sums[:, 1], sums[:, 2] - sums[:, 0]) / numbers[:, 1:]

    def closed_form(self, old: Floats, sums: Floats, free: Bools, floors: Floats) -> Floats:
        mean, sd = old[..., 0], old[..., 1]
        shift = ratio(sums[..., 1], sums[..., 0]) * free[..., 0]
        square = ratio(sums[..., 2], sums[..., 0])
        spread = sd * np.sqrt(np.maximum(square - shift**2, ROUNDING * square))
        return stacked(mean + sd * shift, np.maximum(spread, np.minimum(floors[0], sd)))

    def total(self, old: Floats, sums: Floats) -> float:
        return float(old[0] * sums[0] + old[1] * sums[1])

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        return random.normal(numbers[0], numbers[1], len(helper))

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        mean, variance = weighted_moments(values[:, 0], weights)
        return [mean, max(math.sqrt(variance), 0.05 * float(values.std())) or 1]
