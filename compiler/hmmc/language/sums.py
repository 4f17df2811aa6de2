"""Checks that probabilities are probabilities. A row that nearly sums to 1 is rescaled."""

import math
from dataclasses import replace

import numpy as np

from hmmc.language.faults import Faults, Place
from hmmc.language.formula import Formula, references
from hmmc.language.spec import Distribution, Emission, Parameter, Spec, State
from hmmc.language.tables import spell_word
from hmmc.language.variables import Variables
from hmmc_runtime.arrays import Floats
from hmmc_runtime.parameters.entries import run_program

ERROR_PAST = 1e-3 + 1e-12
WARNING_PAST = 1e-6
ROUNDING = 1e-12  # a row this close stays as it is, so that saved values come back exactly
N_PROBES = 8


def check_sums(spec: Spec, faults: Faults) -> Spec:
    """The spec with its rows rescaled."""
    for parameter in spec.parameters:
        _check_range(parameter, faults)
    spec = replace(
        spec,
        distributions=tuple(_distribution(table, faults) for table in spec.distributions),
        emissions=tuple(_emission(spec, emission, faults) for emission in spec.emissions),
    )
    variables = Variables(spec)
    probes = variables.probes(N_PROBES)
    start, *states = (_transitions(state, variables, probes, faults) for state in spec.rows)
    return replace(spec, start=start, states=tuple(states))


def row_at_probes(state: State, variables: Variables, probes: Floats) -> Floats:
    """The state's transitions (rows) under each column of values."""
    with np.errstate(all="ignore"):
        results = [
            run_program(variables.program(edge.formula or ()), probes) for edge in state.edges
        ]
        return np.array([result + np.zeros(probes.shape[1]) for result in results])


def sum_drifts(row: Floats) -> bool:
    """Whether training could take a row of formulas away from its sum."""
    with np.errstate(all="ignore"):
        return bool((abs(row[:, 1:].sum(axis=0) - 1) > ERROR_PAST).any())


def _check_range(parameter: Parameter, faults: Faults) -> None:
    if parameter.value is not None and not parameter.low <= parameter.value <= parameter.high:
        cause = (
            f"parameter {parameter.name!r} is {parameter.value:g}, outside [{parameter.low:g}, "
            f"{parameter.high:g}]"
        )
        faults.add(parameter.place, cause, "correct the value, or its min and max")


def _divisor(total: float, what: str, place: Place, faults: Faults) -> float:
    """What to divide a row by."""
    if not abs(total - 1) <= ERROR_PAST:
        faults.add(
            place,
            f"{what} sum to {total:.9g}, not 1",
            f"{'add' if total < 1 else 'take away'} {abs(1 - total):.9g}",
        )
        return 1.0
    if abs(total - 1) > WARNING_PAST:
        faults.warn(place, f"{what} sum to {total:.9g} and are rescaled")
    return total if abs(total - 1) > ROUNDING else 1.0


def _distribution(table: Distribution, faults: Faults) -> Distribution:
    if table.values is None:
        return table
    what = f"the values of distribution {table.name!r}"
    return replace(
        table, values=table.values / _divisor(sum(table.values.tolist()), what, table.place, faults)
    )


def _emission(spec: Spec, emission: Emission, faults: Faults) -> Emission:
    if emission.values is None or spec.alphabet is None:
        return emission
    rows = emission.values.reshape(len(spec.alphabet.symbols) ** emission.order, -1)
    with np.errstate(over="ignore"):
        totals = rows.sum(axis=1)
    gaps = abs(totals - 1)
    # Every context that is an error, or else only the worst: one warning says enough.
    for context in np.flatnonzero(gaps > ERROR_PAST).tolist()[:20] or [int(gaps.argmax())]:
        after = (
            f" after {spell_word(context, spec.alphabet, emission.order)!r}"
            if emission.order
            else ""
        )
        _divisor(
            totals[context],
            f"the values of emission {emission.name!r}{after}",
            emission.place,
            faults,
        )
    divisors = np.where((gaps > ROUNDING) & (gaps <= ERROR_PAST), totals, 1)
    return replace(emission, values=(rows / divisors[:, None]).ravel())


def _transitions(state: State, variables: Variables, probes: Floats, faults: Faults) -> State:
    if not state.edges:
        faults.add(
            state.place, f"{state.name!r} has no transitions", 'add a <to state="..." p="..."/>'
        )
    if not state.edges or not all(variables.knows(edge.formula) for edge in state.edges):
        return state
    used = [variables.indices[name] for edge in state.edges for name in references(edge.formula)]
    if np.isnan(variables.values[used]).any():
        return state
    row = (
        row_at_probes(state, variables, probes)
        if used
        else np.array([edge.formula for edge in state.edges], float)
    )
    n_faults = len(faults)
    for edge, value in zip(state.edges, row[:, 0].tolist(), strict=True):
        if not -ROUNDING <= value <= 1 + ERROR_PAST:
            result = f"is {value:.9g}" if math.isfinite(value) else "divides by zero"
            faults.add(
                edge.place,
                f"the transition from {state.name!r} to {edge.target!r} {result}",
                "a probability lies between 0 and 1",
            )
    if len(faults) > n_faults:
        return state
    divisor = _divisor(
        math.fsum(row[:, 0]), f"the transitions from {state.name!r}", state.place, faults
    )
    if len(faults) == n_faults and sum_drifts(row):
        cause = f"the transitions from {state.name!r} sum to 1 now, but would not after training"
        faults.add(
            state.place,
            cause,
            'write one as the rest (p and 1-p), use a <distribution>, or set train="false"',
        )
    if divisor == 1:
        return state
    formulas: list[Formula] = [(*(edge.formula or ()), divisor, "/") for edge in state.edges]
    if not used:
        formulas = [(value / divisor,) for value in row[:, 0].tolist()]
    return replace(
        state,
        edges=tuple(replace(e, formula=f) for e, f in zip(state.edges, formulas, strict=True)),
    )
