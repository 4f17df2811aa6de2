"""Checks of transitions that vary along a record. Only the data can tell whether a row is a
distribution at every position, so this refuses just those that never are."""

import numpy as np

from hmmc.language.faults import Faults
from hmmc.language.formula import Formula, Reference, references
from hmmc.language.spec import Edge, Spec, State
from hmmc.language.sums import DRIFT_FIX, N_PROBES
from hmmc.language.variables import Variables
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure.formulas import run_program
from hmmc_runtime.structure.sums import ERROR_PAST, WARNING_PAST

_TRIED = np.array([1, 2, 10, 100, 1e3, 1e4, 1e6, 1e8, 0.5, 0.1, 0.001])
_DISTANCES = np.where(_TRIED < 1, 1 / _TRIED + 1, _TRIED)  # which are whole numbers


def check_varying(spec: Spec, faults: Faults) -> None:
    variables = Variables(spec)
    for state in spec.rows:
        if varying := [edge for edge in state.edges if variables.varies(edge.formula)]:
            n_faults = len(faults)
            for edge in varying:
                _check_edge(spec, state, edge, variables, faults)
            if len(faults) == n_faults:
                _check_sum(state, variables, len(spec.columns), faults)


def _check_edge(spec: Spec, state: State, edge: Edge, variables: Variables, faults: Faults) -> None:
    what = f"the transition from {state.name!r} to {edge.target!r}"
    if edge.target == "end" or any(s.name == edge.target and not s.emit for s in spec.states):
        cause = f"{what} varies along the record, but leads to no position"
        faults.add(edge.place, cause, "keep it constant, and let those to states that read vary")
    if edge.training.pseudocount:
        cause = f"{what} varies along the record, so a pseudocount has no position"
        faults.add(edge.place, cause, "put the pseudocount on its parameters")
    for index in {variables.covariates.get(name, -1) for name in references(edge.formula)} - {-1}:
        if index == len(spec.columns) and state is spec.start:
            cause = f"{what} uses the distance, but no position comes before the first"
            faults.add(edge.place, cause, "use a number or a parameter")
        elif index < len(spec.columns) and spec.columns[index].symbols:
            cause = f"{what} uses the column {spec.columns[index].name!r}, which holds symbols"
            faults.add(edge.place, cause, "use a column of numbers, such as one of 0 and 1")


def _check_sum(state: State, variables: Variables, distance: int, faults: Faults) -> None:
    names = {name for edge in state.edges for name in references(edge.formula)}
    if not all(edge.formula for edge in state.edges) or any(
        name not in variables.covariates and name not in variables.indices for name in names
    ):
        return
    probes = variables.probes(N_PROBES)
    known = {
        name: probes[variables.indices[name], :, None] for name in names & {*variables.indices}
    }
    if any(np.isnan(own[0]).any() for own in known.values()):
        return
    covariates = sorted(names - known.keys(), key=str)
    for i, name in enumerate(covariates):
        tried = _DISTANCES if variables.covariates[name] == distance else _TRIED
        known[name] = np.roll(tried, i)[None]
    with np.errstate(all="ignore"):
        row = np.array([_at(edge.formula or (), known) for edge in state.edges])
        misses = abs(row.sum(axis=0) - 1) / abs(row).max(axis=0).clip(1)  # probes x tried
        is_level = np.ptp(row[:, 0].sum(axis=0)) < WARNING_PAST
    what, sums_to_1 = f"the transitions from {state.name!r}", misses[0] <= WARNING_PAST
    only_distance = [variables.covariates[name] for name in covariates] == [distance]
    if not sums_to_1.any() and (is_level or only_distance):
        where = "" if is_level else " at a distance of 1"
        cause = f"{what} sum to {row[:, 0, 0].sum():.9g}{where}, not 1"
        faults.add(state.place, cause, "write one as the rest, as in p and 1-p")
    elif (misses[1:, sums_to_1] > ERROR_PAST).any():
        faults.add(state.place, f"{what} sum to 1 now, but would not after training", DRIFT_FIX)
    elif only_distance and (row[:, 0] < -WARNING_PAST).any(axis=0).all():
        faults.warn(state.place, f"one of {what} is below 0 at every distance tried")


def _at(formula: Formula, known: dict[Reference, Floats]) -> Floats:
    places = {name: i for i, name in enumerate(known)}
    program = tuple(places[t] if isinstance(t, Reference) else t for t in formula)
    return np.broadcast_to(run_program(program, [*known.values()]), (N_PROBES + 1, len(_TRIED)))
