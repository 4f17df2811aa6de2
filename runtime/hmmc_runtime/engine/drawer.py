"""Drawing states, and what they emit, with generate.c.

Each record takes its draws from one stream: first those for its states, if its length is free,
and then two for each of its steps. A seed's records depend on that order.
"""

from collections.abc import Callable, Iterator

import numpy as np

from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats, Ints, indices, starts_of
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.routes import by_cell
from hmmc_runtime.engine.runs import GROUP_ITEMS
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.store import Store, filled_store
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.structure.blueprint import END, START, Blueprint

MOST_STEPS = 1 << 28  # of a record whose length is not given
_FIRST_DRAWS, _MOST_DRAWS = 256, 1 << 20  # for its states; their number doubles until it ends
_LONG_WALK = 1 << 14

Draws = Callable[[int], Floats]  # gives the next so many


class Drawer:
    def __init__(self, compiled: Compiled, entries: Floats, seed: int) -> None:
        self._random, self._kernel = seeds.generator(seed, 0), compiled.kernels.get("generate.c")
        self.draws: Draws = self._random.random
        blueprint, running = compiled.blueprint, entries.copy()
        self._n_letters, self._lengths = (
            len(blueprint.alphabet.symbols),
            blueprint.readers[:, 2:].T.copy(),
        )
        for emission in blueprint.emissions:
            rows = running[blueprint.span_of(emission)].reshape(self._n_letters**emission.order, -1)
            rows[:] = rows.cumsum(axis=1)
        # The C begins each call without a context. One more state, which reads any letter alike,
        # can be made to repeat the letters before a chunk.
        self._repeater, self._order = len(blueprint.readers), int(blueprint.readers[:, 1].max())
        # And it knows two sequences, so a third and a fourth are drawn as part of y.
        readers = np.column_stack([blueprint.readers[:, :3], self._lengths[1:].sum(axis=0)])
        self._readers = np.vstack([readers, (len(running), 0, 1, 0)])
        self._running = np.append(running, np.arange(1.0, self._n_letters + 1))
        fields, self._states = _chain_of(blueprint, entries)
        self._chain, self._buffers = self._kernel.new_struct("hmmc_chain", fields)

    def walks(self, count: int, memory: int) -> Iterator[tuple[Store, Ints, Draws]]:
        """Batches of paths from start to end: their states with END after each, their bounds,
        and the draws for their letters, which must be used before the next batch is asked for."""
        pointer, step_on = self._kernel.pointer, self._kernel.lib.hmmc_draw_states
        states, draws = np.empty(GROUP_ITEMS + 2 * _LONG_WALK, np.int32), np.empty(_LONG_WALK)
        into, first_draw, random = pointer(states), pointer(draws), self._random.random
        while count:
            bounds, for_letters, is_long = [0], [np.empty(0)], False
            while count and bounds[-1] < GROUP_ITEMS and not is_long:
                at, state, size, count = bounds[-1], START, _FIRST_DRAWS, count - 1
                while not (is_long := size > _LONG_WALK):
                    random(out=draws[:size])
                    at += (n := step_on(self._chain, state, first_draw, size, into + at))
                    if n < size:
                        for_letters.append(random(2 * (at - bounds[-1])))
                        states[at] = END
                        bounds.append(at + 1)
                        break
                    state, size = into[at - 1], 2 * size
            if len(bounds) > 1:
                steps = filled_store(
                    np.int32, 1 << 62, self._states[states[: bounds[-1]]].tobytes()
                )
                yield steps, indices(bounds), _in_turn(np.concatenate(for_letters))
            if is_long:
                steps = self._long_walk(states[bounds[-1] : at], size, memory)
                yield steps, indices([0, steps.length]), self.draws

    def _long_walk(self, states: Ints, size: int, memory: int) -> Store:
        """Go on from these states, with `size` draws at first."""
        steps, pointer = (
            filled_store(np.int32, memory, self._states[states].tobytes()),
            self._kernel.pointer,
        )
        while steps.length < MOST_STEPS:
            state, states, draws = int(states[-1]), np.empty(size, np.int32), self.draws(size)
            n = self._kernel.lib.hmmc_draw_states(
                self._chain, state, pointer(draws), size, pointer(states)
            )
            steps.append(self._states[states[:n]].tobytes())
            if n < size:
                steps.append(np.int32(END).tobytes())
                steps.flush()
                return steps
            size = min(2 * size, _MOST_DRAWS)
        raise InputError(f"a record has not ended after {MOST_STEPS:,} steps: give --length")

    def letters(
        self, chunks: Iterator[Ints], draws: Draws
    ) -> Iterator[tuple[Ints, list[Ints], Ints]]:
        """For each of `Routes.state_chunks`: its states, the letters of each sequence, and for
        each how many of those have been read where a path ends."""
        context = np.empty(0, np.uint16)
        for chunk in chunks:
            ends = np.flatnonzero(chunk == END)
            states, known = np.delete(chunk, ends), len(context)
            cuts = np.append(ends - np.arange(len(ends)), len(states))
            read = indices([_read_before(cuts, states, own) for own in self._lengths])
            in_y = read[1:].sum(axis=0)
            x, y = np.empty(known + read[0, -1], np.uint16), np.empty(in_y[-1], np.uint16)
            self._draw_letters(
                np.concatenate([np.full(known, self._repeater), states], dtype=np.int32),
                np.append(((context + 0.5) / self._n_letters).repeat(2), draws(2 * len(states))),
                x,
                y,
                indices([cuts + known, read[0] + known, in_y])[:, 0 if self._order else -1 :],
            )
            open_letters = x[known + read[0, -2] :] if len(ends) else x
            context = open_letters[max(len(open_letters) - self._order, 0) :]
            yield states, [x[known:], *self._taken_apart(y, states)], read[:, :-1]

    def _taken_apart(self, y: Ints, states: Ints) -> list[Ints]:
        if (n := len(self._lengths) - 1) == 1:
            return [y]
        owners = np.tile(np.arange(n), len(states)).repeat(self._lengths[1:].T[states].ravel())
        return [y[owners == sequence] for sequence in range(n)]

    def _draw_letters(self, states: Ints, draws: Floats, x: Ints, y: Ints, stops: Ints) -> None:
        """A call up to each of the stops, in steps, in x and in y. No context reaches across."""
        kernel, draw = self._kernel, self._kernel.lib.hmmc_draw_letters
        readers = kernel.ffi.from_buffer("hmmc_reader[]", self._readers)
        model = readers, kernel.pointer(self._running), self._n_letters
        steps, given, into_x, into_y = map(kernel.pointer, (states, draws, x, y))
        at = i = j = 0
        for stop, next_i, next_j in stops.T.tolist():
            draw(*model, steps + at, stop - at, given + 2 * at, into_x + i, into_y + j)
            at, i, j = stop, next_i, next_j


def _chain_of(blueprint: Blueprint, entries: Floats) -> tuple[Fields, Ints]:
    """The fields of hmmc_chain, and the model's state for each of its own. A stay is drawn when it
    begins, and then counted down by further states."""
    t, states = blueprint.transitions, list(range(len(blueprint.states)))
    bounds = np.searchsorted(t.sources, np.arange(len(states)))
    targets, moves = np.split(indices(t.targets), bounds), np.split(entries[t.first : -1], bounds)
    for state, duration in blueprint.durations.items():
        if duration.length == 1:
            continue
        stays = entries[duration.span] if duration.first is not None else _certain(duration.length)
        own, countdown = state - START, len(states) + np.arange(duration.length - 1)
        states += [state] * len(countdown)
        targets += [np.where(targets[own] == state, countdown[0], targets[own])]
        targets += list(countdown[:-1, None])
        moves += [moves[own], *np.ones((len(countdown) - 1, 1))]
        targets[own] = np.append(targets[own], countdown)
        moves[own] = np.append(moves[own] * stays[0], stays[1:])
    fields = {
        "first": starts_of(indices([*map(len, targets)])),
        "targets": np.concatenate(targets),
        "running": np.concatenate([row.cumsum() for row in moves]),
    }
    return fields, by_cell(indices(states))


def _certain(length: int) -> Floats:
    return np.append(np.zeros(length - 1), 1)


def _read_before(steps: Ints, states: Ints, lengths: Ints) -> Ints:
    """How many letters the states have read before these steps."""
    if lengths.min() == lengths.max():
        return steps * int(lengths[0])
    return starts_of(lengths.take(states))[steps]


def _in_turn(draws: Floats) -> Draws:
    def take(n: int) -> Floats:
        nonlocal draws
        taken, draws = draws[:n], draws[n:]
        return taken

    return take
