"""Guessing a model's values: cluster a sample in several ways, and race the results."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hmmc.guessing.drafts import Draft, Shape
from hmmc.guessing.shapes import find_shape
from hmmc_runtime import Dataset, HmmcWarning, InputError, Model
from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Bools, Floats, Ints
from hmmc_runtime.errors import counted
from hmmc_runtime.settings import DEFAULT_MEMORY, Memory, at_least
from hmmc_runtime.toolkit.parts import DatasetBuilder, is_frame

MOST_STATES = 200
_RUN, _MOST_RUNS = 1024, 256  # the sample
_MOST_CLUSTERED = 20_000
_ROUNDS = (12, 8), (4, 16), (2, 32)  # how many drafts go on, and for how many iterations
_WINDOWS = {False: (1, 3, 5), True: (8, 32, 128)}  # for numbers, and for letters
_OVERDISPERSED = 1.5  # the variance within states, over Poisson's
_COLLAPSED = 1e-3  # a spread, over the usual step between neighbouring rows


def new(
    data: Any = None,
    *,
    states: int,
    family: str | None = None,
    seed: int | None = None,
    columns: Sequence[str] | None = None,
    tracks: Mapping[str, str | os.PathLike[str]] | None = None,
    bin: int | None = None,
    lengths: Iterable[int] | None = None,
    name: str = "model",
    memory: Memory = DEFAULT_MEMORY,
) -> Model:
    """A fully connected model to start training from, with values guessed from the data.

    Without `family`, the data decide: letters, 0 and 1, counts or reals. `columns` chooses those
    of a table, or names those of an array. `tracks`, `bin` and `lengths` are as in `Model.encode`.
    """
    if at_least("states", states, 1) > MOST_STATES:
        raise InputError(f"a guess can have at most {MOST_STATES} states, not {states:,}")
    columns = columns.split(",") if isinstance(columns, str) else columns
    reading = {
        "columns": {},
        "tracks": tracks,
        "bin": bin,
        "lengths": None if lengths is None else list(lengths),
        "memory": memory,
    }
    shape, whole = find_shape(_items(data), family, columns, reading)
    if (total := whole.letters.length) < states:
        positions = counted(total, "row" if shape.variables else "letter")
        raise InputError(f"the data have {positions}, too few for {counted(states, 'state')}")
    sample, random = _sample(whole), seeds.generator(seeds.chosen_seed(seed), purpose=0)
    with warnings.catch_warnings(action="ignore", category=HmmcWarning):
        model = _race(shape, sample, states, random)
        if family is None and (wider := _widened(shape, model, sample)) != shape:
            shape, model = wider, _race(wider, sample, states, random)
    return _spread_out(Draft.of(shape, model), sample).tidied().model(name)


def _items(data: Any) -> list[Any]:
    """The files or records."""
    if data is None or (isinstance(data, np.ndarray) and not data.size):
        return []
    if isinstance(data, Dataset):
        raise InputError("give the files or arrays themselves, not the result of encode")
    is_one = isinstance(data, os.PathLike | str | bytes) or hasattr(data, "seq") or is_frame(data)
    if (
        is_one
        or (hasattr(data, "__array__") and np.ndim(data) < 3)
        or not hasattr(data, "__iter__")
    ):
        return [data]
    items = list(data)
    is_rows = items and all(
        isinstance(i, list | tuple) and len(i) == len(items[0]) < len(items) for i in items
    )
    is_cells = items and isinstance(items[0], int | float | np.number | np.bool_ | None)
    return [items] if is_rows or is_cells else items


def _sample(data: Dataset) -> Dataset:
    """Runs of positions from all along the data, as records; or all records, if they are few."""
    total = data.letters.length
    if total <= _RUN * _MOST_RUNS:
        return data
    builder = DatasetBuilder(data.alphabet, 1 << 40, data.rows.columns if data.rows else ())
    for start in np.linspace(0, total - _RUN, _MOST_RUNS).astype(int).tolist():
        builder.begin()
        if data.rows:
            builder.add_rows(data.rows.read(start, start + _RUN))
        else:
            builder.add_codes(data.letters.read(start, start + _RUN).tobytes())
    return builder.finish()


def _observations(shape: Shape, data: Dataset) -> list[tuple[Floats, Floats]]:
    """For each variable, or for the letters, its values and its trials."""
    if data.rows is None:
        codes = data.letters.read(0, data.letters.length)
        return [(np.where(codes < len(data.alphabet.symbols), codes, np.nan), np.ones(len(codes)))]
    columns = dict(zip(shape.columns, data.rows.read(0, len(data.rows)).T, strict=True))
    ones = np.ones(len(data.rows))
    return [
        (columns[v.name].clip(-1e100, 1e100), columns[v.trials] if v.trials else ones)
        for v in shape.variables
    ]


def _features(shape: Shape, data: Dataset) -> Floats:
    """Positions x features, on which like distances are about equally telling."""
    features = []
    for v, (values, trials) in zip(
        shape.variables or [None], _observations(shape, data), strict=True
    ):
        if not (present := ~np.isnan(values) & (trials > 0)).any():
            raise InputError(
                f"there are no values{f' in column {v.name!r}' if v else ''} to guess a model from"
            )
        if v is None or v.symbols:
            own = (values[:, None] == np.arange(values[present].max() + 1)).astype(float)
        elif v.family == "bernoulli" or v.trials:
            own = (values / np.where(present, trials, 1))[:, None]
        else:
            own = (np.sqrt(values) if v.kind.reads == "count" else values)[:, None]
            own = own.clip(*np.quantile(own[present], [0.001, 0.999]))
            own = own / (2 * own[present].std() or 1)
        features.append(np.where(present[:, None], own - own[present].mean(axis=0), 0))
    return np.hstack(features)


def _clusters(features: Floats, window: int, size: int, random: "np.random.Generator") -> Ints:
    from scipy.cluster.vq import kmeans2, vq
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(features, min(window, len(features) // (4 * size) + 1), axis=0)
    some = smooth[random.choice(len(smooth), min(len(smooth), _MOST_CLUSTERED), replace=False)]
    some = some + random.normal(0, 1e-3, some.shape)  # so that there are enough distinct points
    if len(some) <= size:
        return np.arange(len(smooth))
    with warnings.catch_warnings(action="ignore"):  # an empty cluster just loses the race
        centres, _ = kmeans2(some, size, minit="++", seed=random)
    clusters: Ints = vq(smooth, centres)[0]
    return clusters


def _draft(
    shape: Shape, data: Dataset, clusters: Ints, size: int, random: "np.random.Generator"
) -> Draft:
    moves = (
        np.bincount(clusters[:-1] * size + clusters[1:], minlength=size**2).reshape(size, size)
        + 1.0
    )
    moves = 0.98 * moves / moves.sum(axis=1, keepdims=True) + 0.02 / size
    numbers = []
    for v, (values, trials) in zip(
        shape.variables or [None], _observations(shape, data), strict=True
    ):
        present = np.flatnonzero(~np.isnan(values) & (trials > 0))
        present = present[:: -(-len(present) // (4 * _MOST_CLUSTERED))]
        # A little of all the data keeps a small cluster's numbers sound, and unlike the others'.
        little = random.exponential(1 / len(present), (size, len(present)))
        weights = (clusters[present] == np.arange(size)[:, None]) + little
        if v is None:
            n_letters = len(data.alphabet.symbols)
            counts = (
                np.array(
                    [np.bincount(values[present].astype(int), own, n_letters) for own in weights]
                )
                + 0.5
            )
            numbers.append(counts / counts.sum(axis=1, keepdims=True))
        else:
            numbers.append(
                np.array(
                    [v.kind.guess(values[present, None], trials[present], own) for own in weights]
                )
            )
    return Draft(shape, moves, numbers)


def _race(shape: Shape, data: Dataset, size: int, random: "np.random.Generator") -> Model:
    features, windows = _features(shape, data), _WINDOWS[data.rows is None]
    models = [
        _draft(shape, data, _clusters(features, windows[i % 3], size, random), size, random).model()
        for i in range(_ROUNDS[0][0])
    ]
    for n_kept, iterations in _ROUNDS:
        models = [_trained(model, data, iterations) for model in models[:n_kept]]
        models.sort(
            key=lambda model: (
                any(own.any() for _, own in _collapses(Draft.of(shape, model), data)),
                -model.score(data, gaps=0).sum(),
            )
        )
    return models[0]


def _trained(model: Model, data: Dataset, iterations: int) -> Model:
    """The pseudocount keeps it free of zeros, and so of new builds."""
    result = model.train(data, iterations=iterations, pseudocount=0.1, fix="start", gaps=0)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result.model


def _collapses(draft: Draft, data: Dataset) -> Iterator[tuple[int, Bools]]:
    """For each variable with a spread, the states that hold a single value of it. Those have the
    highest likelihood, and no use."""
    for i, v in enumerate(draft.shape.variables):
        if data.rows and v.kind.reads == "real":  # then there are no trials among the columns
            yield i, draft.numbers[i][:, 1] < _COLLAPSED * data.rows.noise[i]


def _spread_out(draft: Draft, data: Dataset) -> Draft:
    """A start must not have collapsed, even where every draft did."""
    numbers = [own.copy() for own in draft.numbers]
    for i, collapsed in _collapses(draft, data):
        assert data.rows
        others = numbers[i][~collapsed, 1]
        numbers[i][collapsed, 1] = others.min() if len(others) else data.rows.noise[i]
    return replace(draft, numbers=numbers)


def _widened(shape: Shape, model: Model, data: Dataset) -> Shape:
    """Counts that vary much more within the states than Poisson's get the negative binomial."""
    if not any(v.family == "poisson" for v in shape.variables):
        return shape
    posteriors, variables = np.vstack(model.posterior(data, gaps=0)), []
    for v, (values, _), numbers in zip(
        shape.variables, _observations(shape, data), Draft.of(shape, model).numbers, strict=True
    ):
        rates = numbers[:, 0].clip(1e-3)
        misfit = np.nanmean((posteriors * (values[:, None] - rates) ** 2 / rates).sum(axis=1))
        is_wide = v.family == "poisson" and misfit > _OVERDISPERSED
        variables.append(replace(v, family="negative-binomial") if is_wide else v)
    return replace(shape, variables=tuple(variables))
