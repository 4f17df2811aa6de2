"""Coordinates in which a model's free values have no bounds.

A probability is the square of its coordinate. There a count's information is the same at every
value, and an optimum at 0 is an ordinary summit; in logarithms it would lie infinitely far away.
"""

import numpy as np

from hmmc_runtime.basics.arrays import Floats, ratio, sum_by
from hmmc_runtime.parameters.freedom import Freedom

_FAR = 1e4  # a bound this many times a value's size away would only cost it digits


class Chart:
    """A value in a row is its share of the squares. Any other is low + (high - low) sin² x between
    two bounds, the bound ± x² beside one, and x itself without any."""

    def __init__(self, freedom: Freedom, values: Floats) -> None:
        self._freedom, self._values = freedom, values
        own, in_row = values[freedom.places], freedom.rows >= 0
        reach = _FAR * np.maximum(abs(own), 1)
        has_low = (own - freedom.low < reach) | (freedom.low == 0)
        has_high = (freedom.high - own < reach) & ~in_row
        self._between = np.flatnonzero(has_low & has_high)
        self._squared = has_low | has_high
        self._origins = np.where(has_low, freedom.low, np.where(has_high, freedom.high, 0))
        self._units = np.where(has_high & ~has_low, -1.0, 1.0)
        self._units[self._between] = (freedom.high - freedom.low)[self._between]
        self._shared, self._rows = np.flatnonzero(in_row), freedom.rows[in_row]
        self._units[self._shared] = self._row_totals(own[self._shared])

    def _row_totals(self, numbers: Floats) -> Floats:
        return sum_by(self._rows, numbers, 0)[self._rows]

    def point(self, values: Floats) -> Floats:
        point = (values[self._freedom.places] - self._origins) / self._units
        np.sqrt(point, out=point, where=self._squared)
        point[self._between] = np.arcsin(np.minimum(point[self._between], 1))
        return point

    def values(self, point: Floats) -> Floats:
        parts = point.copy()
        parts[self._between] = np.sin(parts[self._between])
        np.square(parts, out=parts, where=self._squared)
        parts[self._shared] = ratio(parts[self._shared], self._row_totals(parts[self._shared]))
        own = (self._origins + self._units * parts).clip(self._freedom.low, self._freedom.high)
        return self._freedom.placed(self._values, own)

    def gradient(self, point: Floats, slopes: Floats) -> Floats:
        """From the derivatives by each value alone."""
        gradient, shared = slopes[self._freedom.places] * self._units, self._shared
        gradient[shared] -= self._row_totals(gradient[shared] * point[shared] ** 2)
        factors = np.where(self._squared, 2 * point, 1)
        factors[self._between] = np.sin(2 * point[self._between])
        return np.asarray(gradient * factors)
