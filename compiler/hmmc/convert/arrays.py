"""Models from plain arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hmmc.convert.first_order import add_states, model_of
from hmmc.language import writer
from hmmc.language.names import RESERVED
from hmmc_runtime import Model
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError
from hmmc_runtime.structure.sums import ERROR_PAST


def from_arrays(
    start: ArrayLike,
    transitions: ArrayLike,
    emissions: ArrayLike,
    *,
    alphabet: Sequence[str] | None = None,
    states: Sequence[str] | None = None,
    name: str = "model",
) -> Model:
    """A first-order model with no end state, from arrays of N, N x N and N x letters.

    Letters and states are named "0", "1" and so on, unless `alphabet` and `states` name them.
    """
    first, moves, names = state_arrays(start, transitions, states)
    tables = _probabilities("emissions", emissions, (len(first), None))
    letters = checked_names("alphabet", alphabet, tables.shape[1])
    if spaced := [letter for letter in letters if letter.split() != [letter]]:
        raise InputError(f"alphabet: {spaced[0]!r} holds white space")

    root = writer.new_model(name)
    cased = len({letter.lower() for letter in letters}) < len(letters)
    writer.add(root, "alphabet", symbols=" ".join(letters), case_sensitive=cased or None)
    for state, table in zip(names, tables, strict=True):
        writer.add(root, "emission", writer.numbers(table), name=state)
    add_states(root, names, first, moves)
    return model_of(root)


def state_arrays(
    start: ArrayLike, transitions: ArrayLike, states: Sequence[str] | None
) -> tuple[Floats, Floats, list[str]]:
    """The same, checked."""
    first = _probabilities("start", start, (None,))
    moves = _probabilities("transitions", transitions, (len(first), len(first)))
    names = checked_names("states", states, len(first))
    if reserved := set(RESERVED).intersection(names):
        raise InputError(f"states: the name {min(reserved)!r} is reserved")
    return first, moves, names


def _probabilities(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if (
        array.ndim != len(shape)
        or not array.size
        or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True))
    ):
        wanted = " x ".join("any" if n is None else str(n) for n in shape)
        raise InputError(f"{name} has shape {array.shape}, but must be {wanted}")
    if len(bad := np.argwhere(~((array >= 0) & (array <= 1 + ERROR_PAST)))):
        raise InputError(
            f"{name}{bad[0].tolist()} is {array[tuple(bad[0])]}, which is not a probability"
        )
    totals = np.atleast_1d(array.sum(axis=-1))
    if abs(totals[worst := int(abs(totals - 1).argmax())] - 1) > ERROR_PAST:
        raise InputError(
            f"{name}{f'[{worst}]' if array.ndim == 2 else ''} sums to {totals[worst]:.9g}, not 1"
        )
    return array


def checked_names(what: str, given: Sequence[str] | None, size: int) -> list[str]:
    names = [str(name) for name in (range(size) if given is None else given)]
    if len(set(names)) != size or len(names) != size:
        raise InputError(f"{what} must have {size} distinct names, to match the arrays")
    if unfit := [name for name in names if not (name.strip() and name.isprintable())]:
        raise InputError(f"{what}: {unfit[0]!r} is blank or cannot be printed")
    return names
