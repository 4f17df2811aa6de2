"""A model's structure: all that stays the same while its values train."""

from dataclasses import dataclass
from functools import cached_property

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.emissions.seam import EmissionModel
from hmmc_runtime.errors import warn
from hmmc_runtime.native.kernels import Kernels
from hmmc_runtime.parameters.entries import EntryMap
from hmmc_runtime.parameters.naming import name_entries
from hmmc_runtime.parameters.replacing import Replacer
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.blueprint import Blueprint


@pickled
@dataclass(frozen=True, eq=False)
class Compiled:
    blueprint: Blueprint
    kernels: Kernels

    @cached_property
    def entry_map(self) -> EntryMap:
        return EntryMap(self.blueprint)

    @cached_property
    def emission_model(self) -> EmissionModel:
        return EmissionModel(self.blueprint, self.kernels)

    @cached_property
    def replacer(self) -> Replacer:
        return Replacer(self.entry_map)

    def checked_entries(self, values: Floats) -> Floats:
        entries = self.entry_map.entries(values)
        if (lost := self.entry_map.underflows(values, entries)).any():
            warn(
                f"in model {self.blueprint.name!r}, probabilities underflow, and so are 0 or "
                f"inexact: {name_entries(self.blueprint, lost)}. Keep them above 1e-308"
            )
        return entries
