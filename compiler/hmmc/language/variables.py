"""The values that formulas can name: parameters, then distributions."""

import numpy as np

from hmmc.language.formula import Formula, Reference, references
from hmmc.language.spec import Spec
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure.formulas import Program
from hmmc_runtime.structure.varying import DISTANCE


class Variables:
    """A value that could not be read is NaN. One that a fixed formula uses is held."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        fixed = [e.formula for state in spec.rows for e in state.edges if not e.training.free]
        fixed += [f for emission in spec.emissions for c in emission.components for f in c.fixed]
        held = {reference.name for formula in fixed for reference in references(formula)}
        self.indices: dict[Reference, int] = {}
        self.free: list[bool] = []
        values: list[float] = []
        for parameter in spec.parameters:
            self.indices[Reference(parameter.name)] = len(values)
            values.append(np.nan if parameter.value is None else parameter.value)
            self.free.append(parameter.training.free and parameter.name not in held)
        for table in spec.distributions:
            self.indices |= {
                Reference(table.name, o): len(values) + i for i, o in enumerate(table.over)
            }
            values += [np.nan] * len(table.over) if table.values is None else table.values.tolist()
            self.free += [table.training.free and table.name not in held] * len(table.over)
        self.values = np.array(values, dtype=float)
        self.covariates = {Reference(DISTANCE): len(spec.columns)} if spec.columns else {}
        self.covariates |= {Reference(column.name): i for i, column in enumerate(spec.columns)}
        for name in self.indices:
            self.covariates.pop(name, None)

    def varies(self, formula: Formula | None) -> bool:
        """Whether it names a column or `distance`. A parameter of the same name comes first."""
        return any(name in self.covariates for name in references(formula))

    def knows(self, formula: Formula | None) -> bool:
        return formula is not None and all(name in self.indices for name in references(formula))

    def program(self, formula: Formula) -> Program:
        return tuple(
            self.indices[token] if isinstance(token, Reference) else token for token in formula
        )

    def probes(self, n: int) -> Floats:
        """Columns of values: first the author's, then n that training might reach."""
        generator = np.random.default_rng(0)
        parts = [
            p.low * (1 - share) + p.high * share
            for p in self._spec.parameters
            for share in [generator.random((1, n))]
        ]
        first = len(parts)
        for table in self._spec.distributions:
            alive = self.values[first : first + len(table.over), None] != 0
            draws = generator.exponential(size=(len(table.over), n)) * alive + 1e-300
            parts.append(draws / draws.sum(axis=0))
            first += len(table.over)
        own = self.values[:, None]
        drawn = np.vstack([np.empty((0, n)), *parts])
        return np.hstack([own, np.where(np.array(self.free, dtype=bool)[:, None], drawn, own)])
