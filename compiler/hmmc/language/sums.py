"""Checks that probabilities are probabilities. A row that nearly sums to 1 is rescaled."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hmmc.language.faults import Faults, Place
from hmmc.language.formula import Formula, Token, references
from hmmc.language.spec import Distribution, Emission, Parameter, Spec, State
from hmmc.language.variables import Variables
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure.formulas import run_program
from hmmc_runtime.structure.sums import ERROR_PAST, ROUNDING, WARNING_PAST

N_PROBES = 8
DRIFT_FIX = 'write one as the rest (p and 1-p), use a <distribution>, or set train="false"'
_VARIES_PAST = 1e-10
_MOST_CONTEXTS = 20  # reported for one emission


def check_sums(spec: Spec, faults: Faults) -> Spec:
    """The spec with its rows rescaled. A faulty value becomes None, so its users are not blamed."""
    spec = replace(
        spec,
        parameters=tuple(_parameter(parameter, faults) for parameter in spec.parameters),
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


def _parameter(p: Parameter, faults: Faults) -> Parameter:
    if p.value is None or p.low <= p.value <= p.high:
        return p
    cause = f"parameter {p.name!r} is {p.value:.9g}, outside [{p.low:.9g}, {p.high:.9g}]"
    faults.add(p.place, cause, "correct the value, or its min and max")
    return replace(p, value=None)


def _check_total(total: float, what: str, place: Place, faults: Faults) -> bool:
    """Whether a row is close enough to 1."""
    if not abs(total - 1) <= ERROR_PAST:
        fix = f"{'add' if total < 1 else 'take away'} {abs(1 - total):.9g}"
        faults.add(place, f"{what} sum to {total:.9g}, not 1", fix)
        return False
    if abs(total - 1) > WARNING_PAST:
        faults.warn(place, f"{what} sum to {total:.9g} and are rescaled")
    return True


def _rescaled(rows: Floats) -> Floats:
    totals = rows.sum(axis=-1, keepdims=True)
    rounding = max(ROUNDING, rows.shape[-1] * np.finfo(float).eps)
    return (rows / np.where(abs(totals - 1) > rounding, totals, 1)).ravel()


def rescaled_row(values: list[float], what: str, place: Place, faults: Faults) -> list[float]:
    is_sound = _check_total(math.fsum(values), what, place, faults)
    return _rescaled(np.array(values)).tolist() if is_sound else values


def _distribution(table: Distribution, faults: Faults) -> Distribution:
    if table.values is None:
        return table
    what = f"the values of distribution {table.name!r}"
    sound = _check_total(table.values.sum(), what, table.place, faults)
    return replace(table, values=_rescaled(table.values) if sound else None)


def _emission(spec: Spec, emission: Emission, faults: Faults) -> Emission:
    if emission.values is None or spec.alphabet is None:
        return emission
    rows = emission.values.reshape(len(spec.alphabet.symbols) ** emission.order, -1)
    totals = rows.sum(axis=1)
    gaps = abs(totals - 1)
    # Every context that is an error, or else only the worst: one warning says enough.
    wrong = np.flatnonzero(gaps > ERROR_PAST)[:_MOST_CONTEXTS].tolist()
    for context in wrong or [int(gaps.argmax())]:
        what = f"the values of emission {emission.name!r}"
        if emission.order:
            what += f" after {spec.alphabet.word(context, emission.order)!r}"
        _check_total(totals[context], what, emission.place, faults)
    return replace(emission, values=None if wrong else _rescaled(rows))


def _transitions(state: State, variables: Variables, probes: Floats, faults: Faults) -> State:
    if not state.edges:
        fix = 'add a <to state="..." p="..."/>'
        faults.add(state.place, f"{state.name!r} has no transitions", fix)
        return state
    if (values := state.plain_values) is not None:
        if not _check_row(state, values, 0, faults):
            return state
        rescaled = _rescaled(np.array(values)).tolist()
        return state if rescaled == values else _with_formulas(state, zip(rescaled))
    if not all(variables.knows(edge.formula) for edge in state.edges):  # or see varying.py
        return state
    used = [variables.indices[name] for edge in state.edges for name in references(edge.formula)]
    if np.isnan(variables.values[used]).any():
        return state
    row = row_at_probes(state, variables, probes)
    if not _check_row(state, row[:, 0].tolist(), -ROUNDING, faults):
        return state
    if sum_drifts(row):
        cause = f"the transitions from {state.name!r} sum to 1 now, but would not after training"
        faults.add(state.place, cause, DRIFT_FIX)
    elif divisor := _divisor(state, row):
        return _with_formulas(state, [(*(e.formula or ()), *divisor, "/") for e in state.edges])
    return state


def _check_row(state: State, values: list[float], least: float, faults: Faults) -> bool:
    sound = True
    for edge, value in zip(state.edges, values, strict=True):
        if not least <= value <= 1 + ERROR_PAST:
            result = (
                f"is {value:.9g}" if math.isfinite(value) else "divides by zero, or has no value"
            )
            cause = f"the transition from {state.name!r} to {edge.target!r} {result}"
            faults.add(edge.place, cause, "a probability lies between 0 and 1")
            sound = False
    what = f"the transitions from {state.name!r}"
    return sound and _check_total(math.fsum(values), what, state.place, faults)


def _divisor(state: State, row: Floats) -> Formula:
    """What keeps a row of formulas at a sum of 1 while it trains; empty if it needs nothing."""
    with np.errstate(all="ignore"):
        totals = row.sum(axis=0)
        varies = (abs(totals - totals[0]) > _VARIES_PAST).any()
    if varies:
        terms: list[Token] = [t for edge in state.edges for t in (*(edge.formula or ()), "+")]
        return (0.0, *terms)
    # Rounded, so that the saved model gets the same divisor from its trained values.
    return (round(float(totals[0]), 13),) if abs(totals[0] - 1) > ROUNDING else ()


def _with_formulas(state: State, formulas: Iterable[Formula]) -> State:
    pairs = zip(state.edges, formulas, strict=True)
    return replace(state, edges=tuple(replace(edge, formula=formula) for edge, formula in pairs))
