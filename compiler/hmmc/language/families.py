"""Checks of a model's columns, and of the numbers that its families get."""

import graphlib

import numpy as np

from hmmc.language.faults import Faults
from hmmc.language.formula import references
from hmmc.language.spec import Component, Emission, Spec
from hmmc.language.sums import N_PROBES
from hmmc.language.variables import Variables
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import listing
from hmmc_runtime.structure.formulas import run_program
from hmmc_runtime.structure.sums import ERROR_PAST


def check_families(spec: Spec, faults: Faults) -> None:
    if not spec.columns:
        return
    if spec.sequences > 1:
        faults.add(spec.columns[0].place, "a pair-HMM cannot read columns", "remove them")
    variables = Variables(spec)
    varies = any(variables.varies(edge.formula) for state in spec.rows for edge in state.edges)
    if not (varies or any(emission.components for emission in spec.emissions) or len(faults)):
        fix = 'give an emission a family, as in <normal of="..." mean="0" sd="1"/>'
        faults.add(spec.columns[0].place, "no emission reads a column", fix)
    probes, used = variables.probes(N_PROBES), {state.emit for state in spec.states}
    for emission in spec.emissions:
        if emission.letters > 1 and (emission.components or emission.name in used):
            cause = f"emission {emission.name!r} reads {emission.letters} positions at once"
            faults.add(emission.place, cause, "in a model with columns, let each state read one")
        _check_helpers(emission, faults)
        for component in emission.components:
            if (numbers := _numbers(emission, component, variables, probes)) is not None:
                _check_numbers(emission, component, numbers, faults)


def _check_helpers(emission: Emission, faults: Faults) -> None:
    """A column that is given itself, even by way of others, has no distribution."""
    helped = {c.columns[0]: c for c in emission.components if isinstance(c.helper, str)}
    try:
        graphlib.TopologicalSorter({name: [c.helper] for name, c in helped.items()}).prepare()
    except graphlib.CycleError as error:
        name, *others, _ = error.args[1]
        by_way = f", by way of {listing(others)}" if others else ""
        cause = f"column {name!r} is its own {helped[name].family.helper}{by_way}"
        faults.add(helped[name].place, cause, "name another column")


def _numbers(
    emission: Emission, component: Component, variables: Variables, probes: Floats
) -> Floats | None:
    """Probes x numbers; None if another fault keeps them from being known."""
    numbers = np.empty((probes.shape[1], len(component.entries)))
    for i, entry in enumerate(component.entries):
        if isinstance(entry, int):
            numbers[:, i] = emission.numbers.values[entry]
            continue
        if not (entry and variables.knows(entry)):
            return None
        if np.isnan(probes[[variables.indices[name] for name in references(entry)], 0]).any():
            return None
        with np.errstate(all="ignore"):
            numbers[:, i] = run_program(variables.program(entry), probes)
    return numbers


def _check_numbers(
    emission: Emission, component: Component, numbers: Floats, faults: Faults
) -> None:
    family, place, n_faults = component.family, component.place, len(faults)
    whose = f"{' and '.join(map(repr, component.columns))} in emission {emission.name!r}"
    for owner, number in zip(family.owners, numbers[0], strict=True):
        if not (allowed := family.attributes[owner]).holds(number):
            fix = f"make it {allowed.wording}" if np.isfinite(number) else "correct its formula"
            faults.add(place, f"{owner} of {whose} is {number:.9g}", fix)
    if len(faults) > n_faults:
        return
    if not family.allows(numbers[0]):
        fix = "raise its diagonal, or lower the other entries"
        faults.add(place, f"the covariance of {whose} is not positive definite", fix)
    has_formulas = not all(isinstance(entry, int) for entry in component.entries)
    if family.reads == "symbol" and has_formulas:
        if abs((totals := numbers.sum(axis=1))[0] - 1) > 1e-9:
            cause = f"the values of p of {whose} sum to {totals[0]:.9g}, not 1"
            faults.add(place, cause, "write one as the rest, as in 1-a-b")
        elif (abs(totals - 1) > ERROR_PAST).any():
            cause = f"the values of p of {whose} sum to 1 now, but would not after training"
            faults.add(place, cause, "write one as the rest, as in 1-a-b")
