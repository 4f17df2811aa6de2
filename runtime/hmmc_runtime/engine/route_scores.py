"""ln P(path, record), for paths that a kernel has left without one."""

import numpy as np

from hmmc_runtime.basics.arrays import (
    Floats,
    Ints,
    expand_runs,
    indices,
    logarithm,
    starts_of,
    sum_by,
)
from hmmc_runtime.emissions.along_path import Steps
from hmmc_runtime.engine.routes import Routes, letters_by_state
from hmmc_runtime.engine.runs import rows_at
from hmmc_runtime.io.covariates import covariates
from hmmc_runtime.structure.blueprint import END, GAP, START
from hmmc_runtime.structure.varying import VaryingRows


def log_probabilities(routes: Routes) -> Floats:
    if routes.scores is not None:
        return routes.scores
    compiled, entries, data = routes.source[:3]
    states = np.concatenate(list(routes.state_chunks()), dtype=np.int64)
    bounds = np.append(0, np.flatnonzero(states == END) + 1)
    steps, (moves, terms) = _steps(routes, states, bounds), _transition_terms(routes, states)
    if routes.blueprint.varying:
        _put_varying_terms(routes, steps, moves, terms)
    if routes.blueprint.durations:
        _put_duration_terms(routes, states, terms)
    terms += compiled.emission_model.logarithms(entries, data, steps)
    return np.add.reduceat(terms, bounds[:-1]) + _prior_terms(routes)


def _steps(routes: Routes, states: Ints, bounds: Ints) -> Steps:
    offsets, letters = routes.source.data.offsets, []
    for sequence, lengths in enumerate(letters_by_state(routes.blueprint)):
        before = starts_of(lengths.take(states))[:-1]
        shifts = offsets[routes.records + sequence] - before[bounds[:-1]]
        letters.append(before + shifts.repeat(np.diff(bounds)))
    stop = routes.records[-1] + routes.blueprint.sequences
    return Steps(states, letters, int(offsets[routes.records[0]]), int(offsets[stop]))


def _transition_terms(routes: Routes, states: Ints) -> tuple[Ints, Floats]:
    """The transition into each step, and its term. Each stretch leads from start to end."""
    blueprint, before = routes.blueprint, np.append(END, states[:-1])
    transitions, size = blueprint.transitions, len(blueprint.states) + 2
    keys = indices(transitions.sources) * size + indices(transitions.targets)
    order = np.argsort(keys)
    moves = np.maximum(before, START) * size + states
    moves[states == GAP] += END - GAP
    moves = order.take(keys[order].searchsorted(moves), mode="clip")
    terms = logarithm(routes.source.entries[transitions.first : -1])[moves]
    # Nothing ends where nothing has begun, except in an empty record.
    ends = np.flatnonzero(states < 0)
    is_empty = (before[ends] == END) & (states[ends] == END)
    terms[ends[~(blueprint.has_end & ((before[ends] >= 0) | is_empty))]] = 0
    return moves, terms


def _put_varying_terms(routes: Routes, steps: Steps, moves: Ints, terms: Floats) -> None:
    (compiled, entries, data), states = routes.source[:3], steps.states
    rows = VaryingRows(compiled.blueprint)
    reads = np.flatnonzero(letters_by_state(compiled.blueprint)[0, states] | (states == END))
    is_first = np.append(END, states[reads[:-1]]) < 0
    chosen = (states[reads] >= 0) & np.isin(moves[reads], rows.varying)
    order = steps.letters[0][reads[chosen]].argsort(kind="stable")  # paths may share positions
    reads, is_first = reads[chosen][order], is_first[chosen][order]
    places, listed = steps.letters[0][reads], np.searchsorted(rows.transitions, moves[reads])
    for at, values, distances in covariates(data, steps.first, steps.stop):
        own = slice(*places.searchsorted([at, at + len(values)]))
        here = places[own] - at
        found = rows.at(rows.numbers(entries), values[here], distances[here] * ~is_first[own])
        terms[reads[own]] = logarithm(found[listed[own], np.arange(len(here))].clip(0))


def _put_duration_terms(routes: Routes, states: Ints, terms: Floats) -> None:
    """No transition applies within a stay. One that a record cuts short lasts at least so long."""
    firsts = np.flatnonzero(np.diff(states, prepend=END))
    lengths = np.diff(firsts, append=len(states))
    for state, duration in routes.blueprint.durations.items():
        own = states[firsts] == state
        runs, times = expand_runs(np.minimum(lengths[own], duration.length) - 1)
        terms[firsts[own][runs] + times + 1] = 0
        if len(table := routes.source.entries[duration.span]):
            stops, last = (firsts + lengths)[own], lengths[own] - 1
            is_cut = (states[stops] < 0) & (not routes.blueprint.has_end)
            terms[stops - 1] += logarithm(
                np.where(is_cut, table[::-1].cumsum()[::-1][last], table[last])
            )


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
