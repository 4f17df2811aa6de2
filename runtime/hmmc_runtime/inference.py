"""Decoding and posteriors, as the Python calls and the commands share them."""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from hmmc_runtime.arrays import Floats, Ints
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.single import SingleEngine
from hmmc_runtime.routes import Route
from hmmc_runtime.sequences.priors import LabelIndex
from hmmc_runtime.settings import Decoding, one_of
from hmmc_runtime.store import Track


def decoded_routes(
    engine: Engine, entries: Floats, method: Decoding, label_set: int, states: bool
) -> Iterator[Route]:
    if one_of("method", method, get_args(Decoding)) == "posterior":
        return engine.posterior_routes(entries, label_set, states)
    return (route for [route] in engine.routes(entries, None, 0, states))


def cells_labelled(compiled: Compiled, label: str) -> Ints:
    """0 for the reading cells that have the label, and -1 for the others."""
    label_set, index = LabelIndex(compiled.blueprint).find(label)
    return np.where(compiled.cell_labels[label_set] == index, 0, -1)


def label_tracks(engine: Engine, entries: Floats, label: str) -> Iterator[Track]:
    """For each sequence, the probability of the label at each position."""
    assert isinstance(engine, SingleEngine)
    return (
        track for _, track in engine.posteriors(entries, cells_labelled(engine.compiled, label), 1)
    )


def posterior_arrays(engine: Engine, entries: Floats, label: str | None) -> list[Any]:
    if label is not None:
        return [track.read().clip(0, 1) for track in label_tracks(engine, entries, label)]
    assert isinstance(engine, SingleEngine)
    compiled = engine.compiled
    groups, width = compiled.cell_states[: len(compiled.cell_letters)], len(compiled.readers)
    return [
        track.read().clip(0, 1).reshape(-1, width)
        for _, track in engine.posteriors(entries, groups, width)
    ]
