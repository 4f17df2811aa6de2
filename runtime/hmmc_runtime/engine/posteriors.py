"""Posteriors in the shapes that users get, from either engine."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, in_tuples, starts_of
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.pair.engine import PairEngine
from hmmc_runtime.engine.runs import Tracks
from hmmc_runtime.engine.single.engine import SingleEngine
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.store import filled_store
from hmmc_runtime.settings import format_memory
from hmmc_runtime.structure.labels import LabelIndex

_LEAST_IN_MATRIX = 1e-14


def label_tracks(engine: Engine, entries: Floats, label: str) -> Iterator[Tracks]:
    """In batches of sequences, the probability of the label at each position."""
    label_set, index = LabelIndex(engine.compiled.blueprint).find(label)
    groups = np.where(engine.compiled.blueprint.cell_labels[label_set] == index, 0, -1)
    if isinstance(engine, SingleEngine):
        return (tracks for _, tracks in engine.posteriors(entries, groups, 1))
    assert isinstance(engine, PairEngine)
    return _pair_tracks(engine, entries, groups)


def _pair_tracks(engine: PairEngine, entries: Floats, groups: Ints) -> Iterator[Tracks]:
    for found in engine.posteriors(entries, groups, None):
        first, letters = engine.size * int(found.pairs[0]), found.letters
        bounds = starts_of(engine.lengths[found.pairs].ravel())
        yield Tracks(first, filled_store(np.float64, letters.nbytes, letters.tobytes()), bounds)


def match_posteriors(
    engine: Engine, entries: Floats, least: float
) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
    """In batches: the pairs, and their letters i and j that are aligned with probability p."""
    if not (isinstance(engine, PairEngine) and engine.size == 2):
        labels = engine.compiled.blueprint.label_sets[0].labels
        raise InputError(f"name the label whose probability you want, as in --label {labels[0]}")
    return (
        (found.matches[:, 0], found.matches[:, 1], found.matches[:, 2], found.p)
        for found in engine.posteriors(entries, None, least)
    )


def posterior_arrays(engine: Engine, entries: Floats, label: str | None) -> list[Any]:
    if label is not None:
        tracks = [own for batch in label_tracks(engine, entries, label) for own in batch.arrays()]
        return in_tuples(tracks, engine.size) if isinstance(engine, PairEngine) else tracks
    if not isinstance(engine, SingleEngine):
        return _match_matrices(engine, entries)
    compiled = engine.compiled
    groups, width = (
        compiled.blueprint.cell_states[: len(compiled.blueprint.cell_letters)],
        len(compiled.blueprint.readers),
    )
    return [
        own.reshape(-1, width)
        for _, batch in engine.posteriors(entries, groups, width)
        for own in batch.arrays()
    ]


def _match_matrices(engine: Engine, entries: Floats) -> list[Floats]:
    matches = match_posteriors(engine, entries, _LEAST_IN_MATRIX)
    shapes = engine.data.lengths.reshape(-1, 2)
    if (size := 8 * int(shapes.prod(axis=1).max(initial=0))) > engine.settings.memory:
        raise InputError(
            "the match probabilities of the largest pair need a memory budget of "
            f"{format_memory(size)}: "
            "raise `memory`, ask for a label, or let `hmmc posterior` list the likely matches"
        )
    matrices = [np.zeros(shape) for shape in shapes.tolist()]
    for pairs, i, j, p in matches:
        firsts = np.flatnonzero(np.diff(pairs, prepend=-1)).tolist()
        for own in map(slice, firsts, [*firsts[1:], len(pairs)]):
            matrices[pairs[own.start]][i[own], j[own]] = p[own]
    return matrices
