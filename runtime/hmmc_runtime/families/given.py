"""Likelihoods that another program has worked out."""

import math
from typing import ClassVar

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError
from hmmc_runtime.families.base import (
    Family,
    Kind,
    Range,
)


class Given(Family):
    name = "given"
    attributes: ClassVar[dict[str, Range]] = {}
    reads: ClassVar[Kind] = "amount"
    n_constants, n_sums = 0, 1

    def constants(self, numbers: Floats) -> Floats:
        return numbers

    def objective(self, numbers: Floats, old: Floats, sums: Floats) -> Floats:
        return np.zeros(numbers.shape[:-1])

    def total(self, old: Floats, sums: Floats) -> float:
        return math.nan

    def draw(self, random: "np.random.Generator", numbers: Floats, helper: Floats) -> Floats:
        raise InputError("a <given> column holds likelihoods, which a model cannot generate")

    def guess(self, values: Floats, helper: Floats, weights: Floats) -> list[float]:
        return []


class GivenLog(Given):
    name = "given-log"
    reads = "logarithm"
