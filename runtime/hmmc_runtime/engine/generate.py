"""Drawing records from a model."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.basics.graphs import reached
from hmmc_runtime.emissions.drawing import draw_rows
from hmmc_runtime.engine.choose import make_engine
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.routes import Origin, StateRoute
from hmmc_runtime.errors import ImpossibleRecordError, InputError
from hmmc_runtime.io.dataset import DatasetBuilder
from hmmc_runtime.io.rows import ROWS_AT_ONCE
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.blueprint import END, START, Blueprint

MOST_STEPS = 1 << 28  # of a record whose length is not given
_BATCH_LETTERS = 1 << 22


def generate_routes(
    compiled: Compiled,
    entries: Floats,
    count: int,
    length: int | None,
    seed: int,
    settings: Settings,
) -> Iterator[StateRoute]:
    """Each route's origin holds the letters that were drawn for it."""
    _check_that_columns_can_be_drawn(blueprint := compiled.blueprint)
    drawer = _Drawer(compiled, entries, seed)
    if length is not None:
        paths = _paths_of_length(compiled, entries, count, length, seed, settings)
    elif blueprint.has_end:
        _check_that_records_end(compiled, entries)
        paths = (drawer.states() for _ in range(count))
    else:
        raise InputError(
            f"model {blueprint.name!r} has no transition to 'end', so its records need a length: "
            "give --length"
        )
    endings = ["_x", "_y"] if blueprint.sequences == 2 else [""]
    for number, path in enumerate(paths, start=1):
        builder = DatasetBuilder(blueprint.alphabet, 1 << 62, blueprint.columns)
        for ending, codes in zip(endings, drawer.letters(path), strict=False):
            builder.begin(f"seq{number}{ending}")
            if blueprint.columns:
                builder.add_rows(drawer.rows(path), codes)
            else:
                builder.add_codes(codes.astype(blueprint.alphabet.dtype).tobytes())
        yield StateRoute(Origin(compiled, entries, builder.finish(), None, 0), None, path)


def _check_that_columns_can_be_drawn(blueprint: Blueprint) -> None:
    used = (blueprint.emissions[s.emission] for s in blueprint.states if s.emission is not None)
    for each in (c for emission in used for c in emission.components):
        if each.family.startswith("given"):
            raise InputError(
                f"model {blueprint.name!r} cannot generate: column "
                f"{blueprint.columns[each.columns[0]].name!r} is <given>, so it has no distribution"
            )


def _check_that_records_end(compiled: Compiled, entries: Floats) -> None:
    """Training may have closed every way out of some states."""
    blueprint, t = compiled.blueprint, compiled.blueprint.transitions
    possible = entries[compiled.entry_map.transitions] > 0
    edges = list(itertools.compress(zip(t.sources, t.targets, strict=True), possible))
    if trapped := reached([START], edges) - reached([END], [(b, a) for a, b in edges]):
        raise InputError(
            f"in model {blueprint.name!r}, a record that enters state "
            f"{blueprint.state_name(max(trapped))!r} never ends: give --length"
        )


def _paths_of_length(
    compiled: Compiled, entries: Floats, count: int, length: int, seed: int, settings: Settings
) -> Iterator[Ints]:
    """Letters that may be anything have probability 1, so the posterior is P(path | length)."""
    alphabet, sequences = compiled.blueprint.alphabet, compiled.blueprint.sequences
    blank = np.full(min(length, _BATCH_LETTERS), alphabet.any_code, alphabet.dtype)
    columns = compiled.blueprint.columns
    missing = np.broadcast_to(np.nan, (len(blank), len(columns)))
    batch = max(_BATCH_LETTERS // (length + 64), 1)
    step = ROWS_AT_ONCE if columns else _BATCH_LETTERS
    for first in range(0, count, batch):
        builder = DatasetBuilder(alphabet, settings.buffer_memory, columns)
        for _ in range(min(batch, count - first) * sequences):
            builder.begin()
            for done in range(0, length, step):
                if columns:
                    builder.add_rows(missing[: length - done][:step], blank[: length - done][:step])
                else:
                    builder.add_codes(blank[: length - done].tobytes())
        engine = make_engine(compiled, builder.finish(), None, replace(settings, gaps=0), first)
        try:
            for [route] in engine.routes(entries, 1, seeds.kernel_seed(seed), states=True):
                yield route.states()
        except ImpossibleRecordError:
            raise InputError(
                f"model {compiled.blueprint.name!r} cannot emit a record of length {length}"
            ) from None


class _Drawer:
    def __init__(self, compiled: Compiled, entries: Floats, seed: int) -> None:
        self._compiled, self._random = compiled, seeds.generator(seed, purpose=0)
        self._kernel = compiled.kernels.get("generate.c")
        blueprint = compiled.blueprint
        self._entries, self._running = entries, entries.copy()
        for emission in blueprint.emissions:
            n_contexts = len(blueprint.alphabet.symbols) ** emission.order
            rows = self._running[blueprint.span_of(emission)].reshape(n_contexts, -1)
            rows[:] = rows.cumsum(axis=1)
        t = blueprint.transitions
        first = np.searchsorted(t.sources, np.arange(START, len(blueprint.states) + 1))
        moves = np.split(entries[compiled.entry_map.transitions], first[1:-1])
        running = np.concatenate([row.cumsum() for row in moves])
        fields = {"first": first, "targets": indices(t.targets), "running": running}
        self._chain, self._buffers = self._kernel.new_struct("hmmc_chain", fields)

    def states(self) -> Ints:
        pointer, lib = self._kernel.pointer, self._kernel.lib
        parts: list[Ints] = []
        state, size = START, 256
        while sum(map(len, parts)) < MOST_STEPS:
            states = np.empty(size, np.int32)
            draws = pointer(self._random.random(size))
            n = lib.hmmc_draw_states(self._chain, state, draws, size, pointer(states))
            parts.append(states[:n])
            if n < size:
                return np.concatenate(parts)
            state, size = int(states[-1]), min(2 * size, 1 << 20)
        raise InputError(f"a record has not ended after {MOST_STEPS:,} steps: give --length")

    def rows(self, path: Ints) -> Floats:
        blueprint, terms = self._compiled.blueprint, self._compiled.entry_map.terms
        return draw_rows(blueprint, terms, self._entries, path, self._random)

    def letters(self, path: Ints) -> list[Ints]:
        pointer, readers = self._kernel.pointer, self._compiled.blueprint.readers
        lengths = np.bincount(path, minlength=len(readers)) @ readers[:, 2:]
        x, y = (np.empty(length, np.uint16) for length in lengths)
        self._kernel.lib.hmmc_draw_letters(
            self._kernel.ffi.from_buffer("hmmc_reader[]", readers),
            pointer(self._running),
            len(self._compiled.blueprint.alphabet.symbols),
            pointer(path),
            len(path),
            pointer(self._random.random(2 * len(path))),
            pointer(x),
            pointer(y),
        )
        return [x, y]
