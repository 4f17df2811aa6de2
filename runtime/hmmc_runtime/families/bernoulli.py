"""A column of 0 and 1."""

from typing import ClassVar

from hmmc_runtime.families.base import Kind
from hmmc_runtime.families.binomial import Binomial


class Bernoulli(Binomial):
    """One trial, which is what a family without a helper gets for one."""

    name = "bernoulli"
    reads: ClassVar[Kind] = "binary"
    helper = ""
