"""Models from plain arrays, and from hmmlearn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hmmc.compiler import model_from_spec, spec_from_text
from hmmc.language import writer
from hmmc.language.faults import ModelError
from hmmc.language.names import RESERVED
from hmmc.language.sums import ERROR_PAST
from hmmc_runtime import Model
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.basics.graphs import reached
from hmmc_runtime.errors import InputError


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
    first = _probabilities("start", start, (None,))
    size = len(first)
    moves = _probabilities("transitions", transitions, (size, size))
    tables = _probabilities("emissions", emissions, (size, None))
    letters, names = _names("alphabet", alphabet, tables.shape[1]), _names("states", states, size)
    if spaced := [letter for letter in letters if letter.split() != [letter]]:
        raise InputError(f"alphabet: {spaced[0]!r} holds white space")
    if reserved := set(RESERVED).intersection(names):
        raise InputError(f"states: the name {min(reserved)!r} is reserved")

    root = writer.new_model(name)
    cased = len({letter.lower() for letter in letters}) < len(letters)
    writer.add(root, "alphabet", symbols=" ".join(letters), case_sensitive=cased or None)
    for state, table in zip(names, tables, strict=True):
        writer.add(root, "emission", writer.numbers(table), name=state)
    # A state that nothing leads to keeps its place through a start transition of 0.
    stranded = _stranded(first, moves)
    row = writer.add(root, "start")
    for index in np.flatnonzero((first > 0) | stranded):
        writer.add(row, "to", state=names[index], p=float(first[index]))
    for state, values in zip(names, moves, strict=True):
        targets = np.flatnonzero(values).tolist()
        writer.add_transitions(
            writer.add(root, "state", name=state, emit=state),
            ((names[t], values[t]) for t in targets),
        )
    try:
        return model_from_spec(spec_from_text(writer.to_bytes(root), name))
    except ModelError as error:
        raise InputError(f"{error.faults[0].cause}: {error.faults[0].fix}") from None


def from_hmmlearn(
    model: Any, *, alphabet: Sequence[str] | None = None, states: Sequence[str] | None = None
) -> Model:
    """The same model as a fitted hmmlearn CategoricalHMM."""
    kinds = {kind.__name__ for kind in type(model).__mro__}
    one_draw = "MultinomialHMM" in kinds and np.all(getattr(model, "n_trials", 1) == 1)
    if not (one_draw or any(kind.endswith("CategoricalHMM") for kind in kinds)):
        raise InputError(
            "hmmc's states emit letters, so it takes a CategoricalHMM, "
            f"not a {type(model).__name__}"
        )
    arrays = [getattr(model, name, None) for name in ("startprob_", "transmat_", "emissionprob_")]
    if any(array is None for array in arrays):
        raise InputError(
            "the hmmlearn model has no values yet: fit it, or set startprob_, "
            "transmat_ and emissionprob_"
        )
    start, transitions, emissions = map(np.asarray, arrays)
    return from_arrays(start, transitions, emissions, alphabet=alphabet, states=states)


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


def _names(what: str, given: Sequence[str] | None, size: int) -> list[str]:
    names = [str(name) for name in (range(size) if given is None else given)]
    if len(set(names)) != size or len(names) != size:
        raise InputError(f"{what} must have {size} distinct names, to match the arrays")
    if unfit := [name for name in names if not (name.strip() and name.isprintable())]:
        raise InputError(f"{what}: {unfit[0]!r} is blank or cannot be printed")
    return names


def _stranded(start: Floats, transitions: Floats) -> Any:
    sources, targets = (side.tolist() for side in transitions.nonzero())
    found = reached(np.flatnonzero(start).tolist(), zip(sources, targets, strict=True))
    return ~np.isin(np.arange(len(start)), list(found))
