"""How well a trained model fits its data."""

import math
from collections.abc import Callable
from typing import Any

from hmmc_runtime.pickles import recipe
from hmmc_runtime.training.progress import SAME_OPTIMUM, Start


class Fit:
    """`score` is ln P, or finds it in one more pass. Until then it holds on to the data."""

    def __init__(
        self,
        score: float | Callable[[], float],
        n_free: int,
        n_positions: float,
        starts: tuple[Start, ...],
    ) -> None:
        self._score, self._starts = score, starts
        self.n_free, self.n_positions = n_free, n_positions

    def __reduce__(self) -> tuple[Any, ...]:
        return recipe("Fit", (self.log_likelihood, self.n_free, self.n_positions, self._starts))

    @property
    def log_likelihood(self) -> float:
        if callable(score := self._score):
            score = self._score = score()
        return score

    @property
    def aic(self) -> float:
        return 2 * self.n_free - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        penalty = math.log(self.n_positions) if self.n_positions > 0 else math.nan
        return penalty * self.n_free - 2 * self.log_likelihood

    @property
    def starts(self) -> tuple[Start, ...]:
        if len(self._starts) == 1:
            return (self._starts[0]._replace(log_likelihood=self.log_likelihood),)
        return self._starts

    @property
    def n_best(self) -> int:
        """How many starts reached the best value."""
        least = self.log_likelihood - SAME_OPTIMUM
        return sum(start.log_likelihood >= least for start in self.starts)


UNKNOWN_FIT = Fit(math.nan, 0, 0, ())  # of a result that release 0.1.0 pickled
