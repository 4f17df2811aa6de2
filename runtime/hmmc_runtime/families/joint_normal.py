"""The normal distribution of several columns together."""

from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, ratio
from hmmc_runtime.families.base import (
    REAL,
    Family,
)
from hmmc_runtime.families.normal import LOG_ROOT_TWO_PI, ROUNDING, Normal


class JointNormal(Family):
    """The sums are of z = (x - mean) / sd. Where some columns are missing, the density is that
    of the others, and the sums take what those say of the missing ones."""

    name = "joint-normal"
    attributes: ClassVar = {"mean": REAL, "covariance": REAL}
    reads = "real"

    def __init__(self, width: int = 1, has_helper: bool = False) -> None:
        super().__init__(width, has_helper)
        self._lower = np.tril_indices(width)
        # The log-density at the mean; for each column its mean, 1 / sd and ln sd; and of the
        # correlation matrix, the inverse of its Cholesky factor and its own.
        self.n_constants = 1 + 3 * width + 2 * width**2
        self.n_sums = 1 + width + len(self._lower[0])  # then z, and the lower half of z z'

    @property
    def owners(self) -> list[str]:
        return ["mean"] * self.width + ["covariance"] * self.width**2

    def _parts(self, numbers: Floats) -> tuple[Floats, Floats, Floats]:
        """The means, the standard deviations and the covariance matrix."""
        matrix = numbers[..., self.width :].reshape(*numbers.shape[:-1], self.width, self.width)
        return numbers[..., : self.width], np.sqrt(abs(matrix.diagonal(0, -2, -1))), matrix

    def allows(self, numbers: Floats) -> Bools:
        _, sd, matrix = self._parts(np.nan_to_num(numbers))
        is_definite: Bools = (
            np.linalg.eigvalsh(np.nan_to_num(ratio(matrix, _outer(sd))))[..., 0] > ROUNDING
        )
        return super().allows(numbers) & is_definite

    def spread(self, numbers: Floats, floors: Floats) -> Floats:
        least = np.linalg.eigvalsh(np.nan_to_num(self._parts(numbers)[2] / _outer(floors)))[..., 0]
        return np.asarray(np.sqrt(np.maximum(least, 0)))

    def named(self, numbers: Floats, column: int) -> dict[str, float | Floats]:
        mean, sd, matrix = self._parts(numbers)
        return {"mean": float(mean[column]), "sd": float(sd[column]), "covariance": matrix}

    def assign(self, numbers: Floats, before: Floats, column: int, name: str, new: Floats) -> None:
        """The matrix has several names, so what is given as it was yields to any change."""
        if np.array_equal(new, self.named(before, column)[name]):
            return
        places = {"mean": column, "sd": self.width + column * (self.width + 1)}
        numbers[places.get(name, slice(self.width, None))] = (
            new * abs(new) if name == "sd" else new.ravel() if new.ndim else new
        )

    def named_beside(
        self, shown: Floats, numbers: Floats, column: int, power: int
    ) -> dict[str, float | Floats]:
        mean, _, matrix = self._parts(shown)
        sd = matrix[column, column] * (2 * self._parts(numbers)[1][column]) ** power
        return {"mean": float(mean[column]), "sd": float(sd), "covariance": matrix}

    def constants(self, numbers: Floats) -> Floats:
        mean, sd, matrix = self._parts(numbers)
        whitening = np.linalg.inv(np.linalg.cholesky(matrix / _outer(sd)))
        peak = (np.log(whitening.diagonal(0, -2, -1) / sd) - LOG_ROOT_TWO_PI).sum(axis=-1)
        matrices = whitening, whitening.swapaxes(-2, -1) @ whitening
        flat = [each.reshape(*peak.shape, -1) for each in matrices]
        return np.concatenate([peak[..., None], mean, 1 / sd, np.log(sd), *flat], axis=-1)

    def _moments(self, sums: Floats) -> tuple[Floats, Floats]:
        """The averages of z and of z z'."""
        averages = ratio(sums[..., 1:], sums[..., :1])
        squares, (i, j) = np.empty((*sums.shape[:-1], self.width, self.width)), self._lower
        squares[..., i, j] = squares[..., j, i] = averages[..., self.width :]
        return averages[..., : self.width], squares

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        (centre, sd, _), (mean, _, matrix) = self._parts(old), self._parts(numbers)
        (shift, squares), matrix = self._moments(sums), matrix / _outer(sd)
        scatter = squares - _outer(shift) + _outer(shift - (mean - centre) / sd)
        misfit = np.linalg.solve(matrix, scatter).trace(0, -2, -1)
        total: Floats = -sums[0] / 2 * (np.linalg.slogdet(matrix)[1] + misfit)
        return total

    def slopes(self, numbers: Floats, sums: Floats) -> Floats:
        (_, sd, matrix), (shift, squares) = self._parts(numbers), self._moments(sums)
        inverse = np.linalg.inv(matrix / _outer(sd))
        by_mean = (inverse @ shift[..., None])[..., 0] / sd
        by_matrix = (inverse @ squares @ inverse - inverse) / (2 * _outer(sd))
        return sums[:, :1] * np.hstack((by_mean, by_matrix.reshape(len(sums), -1)))

    def closed_form(self, old: Floats, sums: Floats, free: Bools, floors: Floats) -> Floats:
        (mean, sd, _), (shift, squares) = self._parts(old), self._moments(sums)
        shift = shift * free[..., : self.width]
        # Against the floors, the best matrix has the same axes, with none shorter than 1.
        scatter = (squares - _outer(shift)) * _outer(sd / floors)
        scatter += 10 * ROUNDING * np.eye(self.width) * squares * _outer(sd / floors)
        lengths, axes = np.linalg.eigh(np.nan_to_num(scatter))
        least = np.minimum(self.spread(old, floors) ** 2, 1)[..., None]
        raised = (axes * np.maximum(least - lengths, 0)[..., None, :]) @ axes.swapaxes(-2, -1)
        matrix = (scatter + (raised + raised.swapaxes(-2, -1)) / 2) * _outer(floors)
        return np.concatenate([mean + sd * shift, matrix.reshape(*mean.shape[:-1], -1)], axis=-1)

    def total(self, old: Floats, sums: Floats) -> Floats:
        mean, sd, _ = self._parts(old)
        totals: Floats = mean * sums[0] + sd * sums[1 : 1 + self.width]
        return totals

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        mean, _, matrix = self._parts(numbers)
        return random.multivariate_normal(mean, matrix, len(helper), method="cholesky")

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        means, sds = np.transpose([Normal().guess(x[:, None], helper, weights) for x in values.T])
        return [*means.tolist(), *np.diag(sds**2).ravel().tolist()]


def _outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]
