"""How well a trained model fits its data."""

import copy
import math
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Self

from hmmc_runtime.errors import HmmcError
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.pickles import recipe
from hmmc_runtime.training.progress import SAME_OPTIMUM, Start

_MOST_WAITING = 4
_waiting: "weakref.WeakKeyDictionary[Fit, weakref.ref[Dataset]]" = weakref.WeakKeyDictionary()
_waiting_lock = threading.Lock()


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
        self.settle()
        score = math.nan if callable(self._score) else self._score
        return recipe("Fit", (score, self.n_free, self.n_positions, self._starts))

    def holding(self, data: Dataset) -> Self:
        if callable(self._score):
            with _waiting_lock:
                _waiting[self] = weakref.ref(data)
        return self

    def settle(self) -> None:
        """Let go of the data."""
        try:
            self._score = self.log_likelihood
        except HmmcError as error:
            self._score = partial(_fail, copy.copy(error))  # which has no traceback to hold it
        with _waiting_lock:
            _waiting.pop(self, None)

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


def _fail(error: HmmcError) -> float:
    raise copy.copy(error)


def settle_older_fits(data: Dataset) -> None:
    """Before a run on `data`, so that a list of results does not keep many other data sets."""
    with _waiting_lock:
        others = [fit for fit, own in _waiting.items() if own() is not data]
    for fit in others[:-_MOST_WAITING]:
        fit.settle()


UNKNOWN_FIT = Fit(math.nan, 0, 0, ())  # of a result that release 0.1.0 pickled
