"""Drawing records from a model."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.basics.graphs import reached
from hmmc_runtime.emissions.drawing import RowDrawer, blank_rows, covariate_columns
from hmmc_runtime.engine.choose import make_engine
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.drawer import Drawer, Draws
from hmmc_runtime.engine.routes import Routes, Source, StateRoutes
from hmmc_runtime.engine.runs import interleaved
from hmmc_runtime.engine.sizing import too_little_memory
from hmmc_runtime.errors import BudgetError, ImpossibleRecordError, InputError
from hmmc_runtime.families import FAMILIES
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.rows import ROWS_AT_ONCE, RowsBuilder
from hmmc_runtime.io.store import CHUNK_BYTES, Store, filled_store
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.blueprint import END, SEQUENCE_NAMES, START, Blueprint

_BATCH_LETTERS = 1 << 22


def generate_routes(
    compiled: Compiled,
    entries: Floats,
    count: int,
    length: int | None,
    seed: int,
    settings: Settings,
) -> Iterator[Routes]:
    """Each batch's source holds the records that were drawn for it, and no others."""
    _check_that_columns_can_be_drawn(blueprint := compiled.blueprint)
    _check_that_ones_suit(compiled, entries)
    maker = _RecordMaker(compiled, entries, seed, settings.buffer_memory)
    if length is not None:
        for batch in _paths_of_length(compiled, entries, count, length, seed, settings):
            for routes in batch.grouped():
                source, records = maker.along(routes.state_chunks(), maker.drawer.draws)
                yield replace(routes, source=source, records=records, numbers=None)
    elif blueprint.has_end:
        _check_that_records_end(compiled, entries)
        for steps, bounds, draws in maker.drawer.walks(count, settings.buffer_memory):
            chunks = (states for _, states in steps.chunks(0, steps.length))
            yield StateRoutes(*maker.along(chunks, draws), None, None, steps, bounds)
    else:
        raise InputError(
            f"model {blueprint.name!r} has no transition to 'end', so its records need a length: "
            "give --length"
        )


class _RecordMaker:
    def __init__(self, compiled: Compiled, entries: Floats, seed: int, memory: int) -> None:
        self._compiled, self._entries, self._memory, self._n_made = compiled, entries, memory, 0
        self.drawer = Drawer(compiled, entries, seed)
        self._rows = RowDrawer(compiled.blueprint, compiled.entry_map.terms, entries, seed)

    def along(self, chunks: Iterator[Ints], draws: Draws) -> tuple[Source, Ints]:
        """What one path emits, or a few short ones, and the record of each."""
        blueprint = self._compiled.blueprint
        alphabet, size = blueprint.alphabet, blueprint.sequences
        stores = [Store(alphabet.dtype, self._memory) for _ in range(size)]
        rows = RowsBuilder(blueprint.columns, (), self._memory) if blueprint.columns else None
        ends = []
        for states, letters, read in self.drawer.letters(chunks, draws):
            if rows:
                marks = [indices([])]
                for at in range(0, len(states), ROWS_AT_ONCE):
                    rows.add(values := self._rows.along(states[at : at + ROWS_AT_ONCE]))
                    marks.append(indices(np.isnan(values).all(axis=1)))
                letters = letters if blueprint.reads_letters else [np.concatenate(marks)]
            ends.append(read[:size].T + [store.length for store in stores])
            for store, codes in zip(stores, letters, strict=False):
                store.append(codes.astype(alphabet.dtype).tobytes())
        lengths = indices(np.diff(np.concatenate(ends), axis=0, prepend=0)).ravel()
        numbers = range(self._n_made + 1, self._n_made + 1 + len(lengths) // size)
        self._n_made += len(numbers)
        endings = [f"_{name}" for name in SEQUENCE_NAMES[:size]] if size > 1 else [""]
        names = [f"seq{n}{ending}" for n in numbers for ending in endings]
        offsets, codes_in_order = np.append(0, lengths.cumsum()), _by_record(stores, lengths)
        data = Dataset(
            alphabet, names, offsets, codes_in_order, [], rows.finish() if rows else None
        )
        source = Source(self._compiled, self._entries, data, None, is_drawn=True)
        return source, np.arange(0, len(data), size)


def _by_record(stores: list[Store], lengths: Ints) -> Store:
    """From all letters of x, then all of y, and so on."""
    for store in stores:
        store.flush()
    x, *others = stores
    if others and len(lengths) > len(stores):
        codes = interleaved([store.read(0, store.length) for store in stores], lengths)
        return filled_store(x.dtype, x.limit, codes.tobytes())
    for other in others:
        for _, codes in other.chunks(0, other.length):
            x.append(codes.tobytes())
        x.flush()
    return x


def _check_that_columns_can_be_drawn(blueprint: Blueprint) -> None:
    used = (blueprint.emissions[s.emission] for s in blueprint.states if s.emission is not None)
    for each in (c for emission in used for c in emission.components):
        if each.family.startswith("given"):
            raise InputError(
                f"model {blueprint.name!r} cannot generate: column "
                f"{blueprint.columns[each.columns[0]].name!r} is <given>, so it has no distribution"
            )
        is_drawn = [*each.columns, *[each.helper] * (FAMILIES[each.family].helper == "trials")]
        for column in set(is_drawn).intersection(covariate_columns(blueprint)):
            raise InputError(
                f"model {blueprint.name!r} cannot generate: column "
                f"{blueprint.columns[column].name!r} both decides the next state and depends on it"
            )


def _check_that_ones_suit(compiled: Compiled, entries: Floats) -> None:
    if varying := compiled.entry_map.varying:
        ones, is_first = np.ones((2, varying.distance)), np.array([True, False])
        if found := varying.first_unsound(
            varying.numbers(entries), ones, np.ones(2), is_first, ~is_first
        ):
            raise InputError(
                f"model {compiled.blueprint.name!r} cannot generate, since the distance and the "
                f"columns of its transitions would be 1: {found[1]}"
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
) -> Iterator[Routes]:
    """Letters that may be anything have probability 1, so the posterior is P(path | length)."""
    blueprint, batch = compiled.blueprint, max(_BATCH_LETTERS // (length + 64), 1)
    for first in range(0, count, batch):
        n_records = min(batch, count - first) * blueprint.sequences
        data = _blank_records(blueprint, n_records, length, settings.buffer_memory)
        engine = make_engine(compiled, data, None, replace(settings, gaps=0), first)
        try:
            yield from engine.routes(entries, 1, seeds.kernel_seed(seed), states=True)
        except ImpossibleRecordError:
            raise InputError(
                f"model {blueprint.name!r} cannot emit a record of length {length}"
            ) from None
        except BudgetError as error:
            what = f"a record of length {length:,}"
            raise too_little_memory(error.needed, settings, what, "lower --length") from None


def _blank_records(blueprint: Blueprint, count: int, length: int, memory: int) -> Dataset:
    alphabet, columns, total = blueprint.alphabet, blueprint.columns, count * length
    letters = Store(alphabet.dtype, memory)
    rows = RowsBuilder(columns, (), memory) if columns else None
    for at in range(0, total, step := ROWS_AT_ONCE if rows else CHUNK_BYTES):
        size = min(step, total - at)
        letters.append(np.full(size, alphabet.any_code, alphabet.dtype).tobytes())
        if rows:
            rows.add(blank_rows(blueprint, size))
    letters.flush()
    names, offsets = [""] * count, length * np.arange(count + 1)
    return Dataset(alphabet, names, offsets, letters, [], rows.finish() if rows else None)
