"""Posteriors in the shapes that users get, from either engine."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.pair.engine import PairEngine
from hmmc_runtime.engine.single.engine import SingleEngine
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.store import Store, Track
from hmmc_runtime.settings import format_memory
from hmmc_runtime.structure.labels import LabelIndex

_LEAST_IN_MATRIX = 1e-14


def label_tracks(engine: Engine, entries: Floats, label: str) -> Iterator[Track]:
    """For each sequence, the probability of the label at each position."""
    label_set, index = LabelIndex(engine.compiled.blueprint).find(label)
    groups = np.where(engine.compiled.blueprint.cell_labels[label_set] == index, 0, -1)
    if isinstance(engine, SingleEngine):
        return (track for _, track in engine.posteriors(entries, groups, 1))
    assert isinstance(engine, PairEngine)
    return _pair_tracks(engine, entries, groups)


def _pair_tracks(engine: PairEngine, entries: Floats, groups: Ints) -> Iterator[Track]:
    for n, found in zip(
        engine.data.lengths[::2].tolist(), engine.posteriors(entries, groups, None), strict=True
    ):
        store = Store(np.float64, found.letters.nbytes)
        store.append(found.letters.tobytes())
        yield from (Track(store, 0, n), Track(store, n, store.length))


def match_posteriors(
    engine: Engine, entries: Floats, least: float
) -> Iterator[tuple[int, Ints, Ints, Floats]]:
    """For each pair: its number, and the letters i and j that are aligned with probability p."""
    if not isinstance(engine, PairEngine):
        labels = engine.compiled.blueprint.label_sets[0].labels
        raise InputError(f"name the label whose probability you want, as in --label {labels[0]}")
    return (
        (pair, found.i, found.j, found.p)
        for pair, found in enumerate(engine.posteriors(entries, None, least))
    )


def posterior_arrays(engine: Engine, entries: Floats, label: str | None) -> list[Any]:
    if label is not None:
        tracks = [track.read().clip(0, 1) for track in label_tracks(engine, entries, label)]
        return (
            list(zip(tracks[::2], tracks[1::2], strict=True))
            if isinstance(engine, PairEngine)
            else tracks
        )
    if not isinstance(engine, SingleEngine):
        return _match_matrices(engine, entries)
    compiled = engine.compiled
    groups, width = (
        compiled.blueprint.cell_states[: len(compiled.blueprint.cell_letters)],
        len(compiled.blueprint.readers),
    )
    return [
        track.read().clip(0, 1).reshape(-1, width)
        for _, track in engine.posteriors(entries, groups, width)
    ]


def _match_matrices(engine: Engine, entries: Floats) -> list[Floats]:
    shapes = engine.data.lengths.reshape(-1, 2)
    if (size := 8 * int(shapes.prod(axis=1).max(initial=0))) > engine.settings.memory:
        raise InputError(
            "the match probabilities of the largest pair need a memory budget of "
            f"{format_memory(size)}: "
            "raise `memory`, ask for a label, or let `hmmc posterior` list the likely matches"
        )
    matrices = [np.zeros(shape) for shape in shapes.tolist()]
    for pair, i, j, p in match_posteriors(engine, entries, _LEAST_IN_MATRIX):
        matrices[pair][i, j] = p
    return matrices
