"""ln P(path, record), for paths that a kernel has left without one."""

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices, logarithm, starts_of, sum_by
from hmmc_runtime.emissions.along_path import Steps
from hmmc_runtime.engine.routes import Routes, letters_by_state
from hmmc_runtime.engine.runs import rows_at
from hmmc_runtime.structure.blueprint import END, GAP, START


def log_probabilities(routes: Routes) -> Floats:
    if routes.scores is not None:
        return routes.scores
    compiled, entries, data = routes.source[:3]
    states = np.concatenate(list(routes.state_chunks()), dtype=np.int64)
    bounds = np.append(0, np.flatnonzero(states == END) + 1)
    terms = _transition_terms(routes, states)
    terms += compiled.emission_model.logarithms(entries, data, _steps(routes, states, bounds))
    return np.add.reduceat(terms, bounds[:-1]) + _prior_terms(routes)


def _steps(routes: Routes, states: Ints, bounds: Ints) -> Steps:
    offsets, letters = routes.source.data.offsets, []
    for sequence, lengths in enumerate(letters_by_state(routes.blueprint)):
        if sequence < routes.blueprint.sequences:
            before = starts_of(lengths.take(states))[:-1]
            shifts = offsets[routes.records + sequence] - before[bounds[:-1]]
            letters.append(before + shifts.repeat(np.diff(bounds)))
    stop = routes.records[-1] + routes.blueprint.sequences
    return Steps(states, letters, int(offsets[routes.records[0]]), int(offsets[stop]))


def _transition_terms(routes: Routes, states: Ints) -> Floats:
    """For the move into each step. Each stretch leads from the start state to the end."""
    blueprint, before = routes.blueprint, np.append(END, states[:-1])
    transitions, size = blueprint.transitions, len(blueprint.states) + 2
    keys = indices(transitions.sources) * size + indices(transitions.targets)
    order = np.argsort(keys)
    logarithms = logarithm(routes.source.entries[transitions.first + order])
    moves = np.maximum(before, START) * size + states
    moves[states == GAP] += END - GAP
    terms: Floats = logarithms.take(keys[order].searchsorted(moves), mode="clip")
    # Nothing ends where nothing has begun, except in an empty record.
    ends = np.flatnonzero(states < 0)
    is_empty = (before[ends] == END) & (states[ends] == END)
    terms[ends[~(blueprint.has_end & ((before[ends] >= 0) | is_empty))]] = 0
    return terms


def _prior_terms(routes: Routes) -> Floats:
    totals, bounds = np.zeros(len(routes)), routes.row_bounds
    if not (priors := routes.source.priors):
        return totals
    classes = indices(routes.blueprint.graph.cell_classes)
    shifts = routes.source.data.offsets[routes.row_records] - bounds[:-1]
    for at, cells in routes.cell_chunks():
        read = np.flatnonzero(cells != GAP)
        rows = rows_at(bounds, at, at + len(cells))[read]
        terms = logarithm(priors.at(shifts[rows] + at + read, classes[cells[read]]))
        totals += sum_by(rows // routes.blueprint.sequences, terms, len(routes))
    return totals
