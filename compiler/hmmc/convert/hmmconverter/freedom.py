"""Which free parameters can go on training in a native model.

HMMConverter keeps a row's sum at 1 through the user's own update formulas. hmmc has none, so it
needs rows that sum to 1 whatever the parameters are. Those that share out a fixed mass become a
distribution, and any others that would move a sum are held.
"""

from collections.abc import Set
from dataclasses import dataclass, field

import numpy as np

from hmmc.convert.hmmconverter.dialect import Edge, Job
from hmmc.convert.hmmconverter.numbers import rows_of
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure.formulas import run_program
from hmmc_runtime.structure.sums import WARNING_PAST

_N_PROBES = 32


@dataclass
class Freedom:
    free: set[int] = field(default_factory=set)  # each on its own, between 0 and 1
    distributions: list[list[int]] = field(default_factory=list)  # each keeps its sum

    @property
    def moving(self) -> set[int]:
        return self.free.union(*self.distributions)

    def without(self, held: Set[int]) -> "Freedom":
        return Freedom(self.free - held, [d for d in self.distributions if held.isdisjoint(d)])


def native_freedom(job: Job) -> Freedom:
    model = job.model
    values = np.array([parameter.value for parameter in model.parameters])
    freedom = Freedom({k for k in job.free.rules if 0 <= values[k] <= 1})
    for indices in rows_of(model.edges).values():
        row = [model.edges[index] for index in indices]
        used = {k for edge in row for k in edge.parameters} & freedom.moving
        if not used or not _drifts(row, values, freedom):
            continue
        culprits = {k for k in used if _drifts(row, values, Freedom({k}))}
        choices = [freedom.without(culprits), freedom.without(used)]
        if len(culprits) > 1 and culprits <= freedom.free and values[list(culprits)].sum() > 0:
            shared = [*freedom.distributions, sorted(culprits)]
            choices.insert(0, Freedom(freedom.free - culprits, shared))
        freedom = next(choice for choice in choices if not _drifts(row, values, choice))
    return freedom


def _drifts(row: list[Edge], values: Floats, freedom: Freedom) -> bool:
    generator = np.random.default_rng(0)
    probes = np.repeat(values[:, None], 1 + _N_PROBES, axis=1)
    probes[sorted(freedom.free), 1:] = generator.random((len(freedom.free), _N_PROBES))
    for members in freedom.distributions:
        shares = generator.dirichlet(np.ones(len(members)), _N_PROBES)
        probes[members, 1:] = shares.T * values[members].sum()
    with np.errstate(all="ignore"):
        sums = sum((run_program(edge.program, probes) for edge in row), np.zeros(1 + _N_PROBES))
        return not (abs(sums - sums[0]) <= WARNING_PAST).all()
