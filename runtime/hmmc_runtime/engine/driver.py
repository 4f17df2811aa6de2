"""A build of a kernel, with all that its calls on one data set have in common."""

from dataclasses import dataclass

from hmmc_runtime.emissions.seam import Emissions
from hmmc_runtime.engine.runner import Runner
from hmmc_runtime.native.abi import Facts, Kernel
from hmmc_runtime.native.kernels import Algebra
from hmmc_runtime.settings import Settings


@dataclass(frozen=True, slots=True)
class Driver:
    runner: Runner
    algebra: Algebra
    kernel: Kernel
    emissions: Emissions
    settings: Settings
    n_cells: int
    cost: int  # of a letter or a site, in edges

    @property
    def facts(self) -> Facts:
        return self.kernel.facts

    @property
    def usual_cost(self) -> int:
        """The same, where live steps serve."""
        n_live = self.facts.n_live
        return n_live * (n_live + 4) if n_live else self.cost

    @property
    def numbers(self) -> str:
        return "logarithms" if self.algebra == "BEST" else "scaled probabilities"
