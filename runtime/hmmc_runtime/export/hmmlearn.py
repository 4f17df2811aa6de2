"""A model as hmmlearn's CategoricalHMM, GaussianHMM or PoissonHMM."""

from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.errors import InputError, listing, require
from hmmc_runtime.structure.blueprint import END, NO_COLUMN, START, Blueprint, Component
from hmmc_runtime.structure.formulas import run_program


def to_hmmlearn(compiled: Compiled, entries: Floats, drop_end: bool) -> Any:
    blueprint = compiled.blueprint
    if obstacle := _obstacle(blueprint, drop_end):
        raise InputError(f"hmmlearn cannot express model {blueprint.name!r}: {obstacle}")
    size = len(blueprint.states)
    matrix = np.zeros((size + 2, size + 2))  # START and END index from the back
    matrix[blueprint.transitions.sources, blueprint.transitions.targets] = entries[
        compiled.entry_map.transitions
    ]
    going_on = np.delete(matrix, END, axis=0)[:, :size]
    if blueprint.has_end:
        if not (totals := going_on.sum(axis=1, keepdims=True)).all():
            name = blueprint.state_name(int(totals.argmin()) if totals[:size].min() == 0 else START)
            raise InputError(
                f"hmmlearn cannot express model {blueprint.name!r}: {name!r} leads only to the end"
            )
        going_on /= totals
    peer = _with_emissions(require("hmmlearn.hmm", "hmmlearn", "to_hmmlearn"), compiled, entries)
    peer.startprob_, peer.transmat_ = going_on[START], going_on[:size]
    return peer


def _with_emissions(hmm: Any, compiled: Compiled, entries: Floats) -> Any:
    blueprint = compiled.blueprint
    size, width = len(blueprint.states), len(blueprint.columns)
    if not width:
        letters = len(blueprint.alphabet.symbols)
        peer = hmm.CategoricalHMM(size, n_features=letters, init_params="")
        peer.emissionprob_ = entries[blueprint.readers[:, :1] + np.arange(letters)]
        return peer
    states = [blueprint.emissions[state.emission or 0].components for state in blueprint.states]
    means, covariances = np.zeros((size, width)), np.zeros((size, width, width))
    for state, components in enumerate(states):
        for each in components:
            numbers, own = np.array([run_program(p, entries) for p in each.programs]), each.columns
            means[state, own], spread = numbers[: len(own)], numbers[len(own) :]
            if each.family != "poisson":
                matrix = spread**2 if each.family == "normal" else spread.reshape(len(own), -1)
                covariances[state][np.ix_(own, own)] = matrix
    if states[0][0].family == "poisson":
        peer = hmm.PoissonHMM(size, init_params="")
        peer.n_features, peer.lambdas_ = width, means
        return peer
    kind, variances = _covariance_type(states), covariances.diagonal(0, 1, 2).copy()
    peer = hmm.GaussianHMM(size, covariance_type=kind, init_params="")
    peer.n_features, peer.means_ = width, means
    forms = {"full": covariances, "tied": covariances[0], "diag": variances}
    peer.covars_ = forms.get(kind, variances[:, 0])
    return peer


def _covariance_type(states: list[tuple[Component, ...]]) -> str:
    """Spreads are tied where they have the same formulas."""
    spreads = [[(c.columns, c.programs[len(c.columns) :]) for c in each] for each in states]
    if any(c.family == "joint-normal" for each in states for c in each):
        return "tied" if len(states) > 1 and spreads.count(spreads[0]) == len(states) else "full"
    is_round = all(len({programs for _, programs in each}) == 1 < len(each) for each in spreads)
    return "spherical" if is_round else "diag"


def _column_obstacle(blueprint: Blueprint) -> str | None:
    used = [blueprint.emissions[state.emission or 0].components for state in blueprint.states]
    families = {each.family.removeprefix("joint-") for components in used for each in components}
    if blueprint.reads_letters:
        return "it reads letters beside its columns"
    if families not in ({"normal"}, {"poisson"}):
        return f"it has the families {listing(sorted(families))}, not just normal or just poisson"
    if any(each.helper != NO_COLUMN for components in used for each in components):
        return "it has an exposure"
    if any(sum(len(each.columns) for each in own) < len(blueprint.columns) for own in used):
        return "not every state reads every column"
    return None


def _obstacle(blueprint: Blueprint, drop_end: bool) -> str | None:
    if blueprint.sequences > 1:
        return f"it reads {'two' if blueprint.sequences == 2 else 'several'} sequences"
    if blueprint.varying:
        return "its transitions vary along the record"
    for state in blueprint.states:
        if state.duration:
            return f"state {state.name!r} has a duration"
        if state.emission is None:
            return f"state {state.name!r} is silent"
        emission = blueprint.emissions[state.emission]
        if emission.order:
            return f"emission {emission.name!r} has order {emission.order}"
        if emission.x > 1:
            return f"state {state.name!r} reads {emission.x} letters at once"
    if blueprint.columns and (obstacle := _column_obstacle(blueprint)):
        return obstacle
    if blueprint.has_end and not drop_end:
        return (
            "it has an end state; drop_end=True leaves that out and rescales the rows, "
            "which changes the scores"
        )
    return None
