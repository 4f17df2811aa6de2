"""The M-step's objective in parts, for a search over a few values."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats
from hmmc_runtime.families.base import count_times_log
from hmmc_runtime.parameters.general import Evidence, counted_range
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.formulas import Program, run_program, values_in


class Part(NamedTuple):
    programs: tuple[Program, ...]
    objective: Callable[[Floats], Floats]  # of rows of their results
    weight: float  # the counts behind it
    limits: list[tuple[float, float]]  # of each result

    @property
    def values(self) -> list[int]:
        return sorted({value for program in self.programs for value in values_in(program)})

    def heights(self, values: Floats, tried: dict[int, Floats]) -> Floats:
        """`tried` has, for some of the values, their number at each of some points."""
        known: dict[int, Any] = {value: values[value] for value in self.values} | tried
        results = np.empty((len(next(iter(tried.values()))), len(self.programs)))
        for i, program in enumerate(self.programs):
            results[:, i] = run_program(program, known)
        return self.objective(results)


def counted_parts(
    blueprint: Blueprint, chosen: Bools, low: Floats, high: Floats, evidence: Evidence
) -> Iterator[Part]:
    """What transitions and pseudocounts say of the chosen values; see general.py."""
    for value in np.flatnonzero(chosen).tolist():
        floor, ceiling = counted_range(low[value], high[value])
        margins = (value, float(floor), "-"), (float(ceiling), value, "-")
        counts = np.array([evidence.values[value], evidence.complements[value]])
        if counts.any():
            yield Part(margins, partial(_counted, counts), counts.sum(), [(0, np.inf)] * 2)
    for transition, program in blueprint.transitions.formulas:
        counts = evidence.transitions[transition : transition + 1]
        yield Part((program,), partial(_counted, counts), counts.sum(), [(0, np.inf)])


def _counted(counts: Floats, probabilities: Floats) -> Floats:
    total = count_times_log(counts, probabilities).sum(axis=1)
    return np.where((probabilities >= -1e-15).all(axis=1), total, -np.inf)
