"""A model as hmmlearn's CategoricalHMM."""

from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.errors import InputError, require
from hmmc_runtime.structure.blueprint import END, START, Blueprint


def to_hmmlearn(compiled: Compiled, entries: Floats, drop_end: bool) -> Any:
    blueprint = compiled.blueprint
    if obstacle := _obstacle(blueprint, drop_end):
        raise InputError(f"hmmlearn cannot express model {blueprint.name!r}: {obstacle}")
    size, letters = len(blueprint.states), len(blueprint.alphabet.symbols)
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
    peer = require("hmmlearn.hmm", "hmmlearn", "to_hmmlearn").CategoricalHMM(
        size, n_features=letters, init_params=""
    )
    peer.startprob_, peer.transmat_ = going_on[START], going_on[:size]
    peer.emissionprob_ = entries[compiled.blueprint.readers[:, :1] + np.arange(letters)]
    return peer


def _obstacle(blueprint: Blueprint, drop_end: bool) -> str | None:
    if blueprint.sequences == 2:
        return "it reads two sequences"
    for state in blueprint.states:
        if state.emission is None:
            return f"state {state.name!r} is silent"
        emission = blueprint.emissions[state.emission]
        if emission.order:
            return f"emission {emission.name!r} has order {emission.order}"
        if emission.x > 1:
            return f"state {state.name!r} reads {emission.x} letters at once"
    if blueprint.has_end and not drop_end:
        return (
            "it has an end state; drop_end=True leaves that out and rescales the rows, "
            "which changes the scores"
        )
    return None
