"""Student's t, for data with outliers."""

from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.families.base import (
    REAL,
    SHAPE,
    SPREAD,
    Family,
    stacked,
)
from hmmc_runtime.families.normal import LOG_ROOT_TWO_PI, Normal
from hmmc_runtime.families.sketch import SKETCH_SIZE, log_rising, quadrature

_REACH = 3  # how far, in scales, the sketches are fine enough to trust


class Student(Family):
    name = "student"
    attributes: ClassVar = {"mean": REAL, "scale": SPREAD, "df": SHAPE._replace(least=0.1)}
    reads = "real"
    searched = "mean", "scale", "df"
    n_constants = 5  # the mean, 1 / scale, the log-density at the mean, 1 / df and (df + 1) / 2
    # Then the part of ln |z| that lies past the sketches; and those of 1 + 2 |z|, for z = (x -
    # mean) / scale above 0 and below.
    n_sums = 2 + 2 * SKETCH_SIZE

    def constants(self, numbers: Floats) -> Floats:
        mean, scale, df = numbers[..., 0], numbers[..., 1], numbers[..., 2]
        peak = log_rising(df / 2, np.array(0.5)) - np.log(df / 2) / 2 - LOG_ROOT_TWO_PI
        return stacked(mean, 1 / scale, peak - np.log(scale), 1 / df, (df + 1) / 2)

    def _points(self, sums: Floats) -> tuple[Floats, Floats]:
        (above, first), (below, second) = (quadrature(sums, 2, side) for side in (0, 1))
        return np.append(above - 1, 1 - below) / 2, np.append(first, second)

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        (z, weights), constants = self._points(sums), self.constants(numbers)
        shift, scale = (numbers[..., :1] - old[0]) / old[1], numbers[..., 1:2] / old[1]
        tails = np.log1p(((z - shift) / scale) ** 2 * constants[..., 3:4]) @ weights
        total = sums[0] * constants[..., 2] - constants[..., 4] * (tails + 2 * sums[1])
        is_near = (abs(shift) <= _REACH * scale) & (_REACH * scale >= 1)
        return np.where(is_near[..., 0], total, -np.inf)

    def total(self, old: Floats, sums: Floats) -> float:
        return float(old[0] * sums[0] + old[1] * np.dot(*self._points(sums)))

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        drawn: Floats = numbers[0] + numbers[1] * random.standard_t(numbers[2], len(helper))
        return drawn

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        return [*Normal().guess(values, helper, weights), 5]
