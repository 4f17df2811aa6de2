"""The distributions that a state may give a column. Each has a header of the same name in
templates/single/emissions/families, with which it shares the order of its constants and sums."""

from hmmc_runtime.families.base import Family
from hmmc_runtime.families.bernoulli import Bernoulli
from hmmc_runtime.families.beta_binomial import BetaBinomial
from hmmc_runtime.families.binomial import Binomial
from hmmc_runtime.families.categorical import Categorical
from hmmc_runtime.families.given import Given, GivenLog
from hmmc_runtime.families.joint_normal import JointNormal
from hmmc_runtime.families.negative_binomial import NegativeBinomial
from hmmc_runtime.families.normal import Normal
from hmmc_runtime.families.poisson import Poisson
from hmmc_runtime.families.student import Student

__all__ = ["FAMILIES", "Family"]

_ALL: list[type[Family]] = [
    *(Bernoulli, Categorical, Poisson, NegativeBinomial, Binomial, BetaBinomial),
    *(Normal, JointNormal, Student, Given, GivenLog),
]
FAMILIES = {family.name: family for family in _ALL}
