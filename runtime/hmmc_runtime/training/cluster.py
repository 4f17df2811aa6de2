"""The E-step on the workers of a Dask cluster.

Each shard of the records is one task's result, so a worker keeps it between iterations, and Dask
makes it again elsewhere if that worker dies. An iteration sends out entries and gets back counts.
"""

import hashlib
import itertools
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.constraints.bands import Bands
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.engine.base import Engine, Tally
from hmmc_runtime.engine.calls import MOST_LANES
from hmmc_runtime.engine.choose import make_engine
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.pair.engine import PairEngine
from hmmc_runtime.errors import HmmcError, InputError, require, warn
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.settings import Method, Settings
from hmmc_runtime.training.loop import Counter

SHARD_LETTERS = 1 << 23
_SHARDS_PER_THREAD = 2
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 2  # between looks at whether any worker is left


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        yield client


@contextmanager
def counter_for(engine: Engine, client: Any) -> Iterator[Counter]:
    if client is None or not engine.n_records:
        yield engine
    elif not hasattr(client, "nthreads"):
        raise InputError(f"client must be a distributed.Client, not this {type(client).__name__}")
    else:
        yield _Cluster(engine, client)


@dataclass(frozen=True, eq=False)
class Shard:
    compiled: Compiled
    data: Dataset
    priors: Priors | None
    settings: Settings
    first_unit: int
    bands: Bands | None
    weights: Floats | None

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the engine, so that each worker builds the C for its own CPU."""
        return Shard, (
            self.compiled,
            self.data,
            self.priors,
            self.settings,
            self.first_unit,
            self.bands,
            self.weights,
        )

    def __sizeof__(self) -> int:
        """Dask weighs this against moving the shard to an idle worker."""
        stores = [self.data.letters, *([self.data.rows.store] if self.data.rows else [])]
        return sum(store.length * store.dtype.itemsize for store in stores)

    @cached_property
    def engine(self) -> Engine:
        return make_engine(
            self.compiled, self.data, self.priors, self.settings, self.first_unit, self.bands
        ).weighted(self.weights)


def _keep(shard: Shard) -> Shard:
    return shard


def _count(shard: Shard, *arguments: Any) -> Tally:
    return shard.engine.count(*arguments)


def _score(shard: Shard, entries: Floats) -> float:
    return shard.engine.total_score(entries)


def _or_error(task: Callable[..., Any], *arguments: Any) -> Any:
    """Bad input is a result, so that workers log no traceback and the first record is named."""
    try:
        return task(*arguments)
    except HmmcError as error:
        return error


def _say_if_no_workers(client: Any) -> None:
    if not client.nthreads():
        address = client.scheduler.address
        warn(f"waiting for a worker, since the scheduler has none: run `dask worker {address}`")


class _Cluster:
    def __init__(self, engine: Engine, client: Any) -> None:
        self._client = client
        _say_if_no_workers(client)
        with warnings.catch_warnings():
            # The shards travel in the graph, once, so that a lost one can be sent again.
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shards = [
                client.submit(_keep, shard, key=f"shard-{uuid.uuid4().hex}")
                for shard in _shards(engine, max(sum(client.nthreads().values()), 2))
            ]

    def _on_shards(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        name = task.__name__.strip("_")
        try:
            futures = [
                self._client.submit(
                    _or_error, task, shard, *arguments, key=f"{name}-{uuid.uuid4().hex}"
                )
                for shard in self._shards
            ]
            self._wait_for(futures)
            results: list[Any] = self._client.gather(futures)
        except Exception as error:  # Dask has error types of its own, and passes on the workers'
            raise HmmcError(f"the cluster failed: {type(error).__name__}: {error}") from error
        for result in results:
            if isinstance(result, HmmcError):
                raise result
        return results

    def _wait_for(self, futures: list[Any]) -> None:
        """`distributed.wait` would need the client to be the default one."""
        for future in futures:
            while not future.done():
                try:
                    future.exception(timeout=_PATIENCE_SECONDS)
                except TimeoutError:
                    _say_if_no_workers(self._client)

    def count(
        self, entries: Floats, method: Method, n_paths: int, seed: int, trial: Floats | None = None
    ) -> Tally:
        tallies: list[Tally] = self._on_shards(_count, entries, method, n_paths, seed, trial)
        return Tally(
            sum((tally.counts for tally in tallies), np.zeros(1)),
            sum(tally.log_likelihood for tally in tallies),
            hashlib.sha256("".join(tally.fingerprint for tally in tallies).encode()).hexdigest(),
            tuple(name for tally in tallies for name in tally.skipped),
            sum(tally.n_units for tally in tallies),
            sum(tally.n_positions for tally in tallies),
        )

    def total_score(self, entries: Floats) -> float:
        return float(sum(self._on_shards(_score, entries)))


def _shards(engine: Engine, n_threads: int) -> Iterator[Shard]:
    """Runs of whole records with about equal work, and enough of them to fill the lanes."""
    data, size = engine.data, engine.compiled.blueprint.sequences
    bands = engine.bands if isinstance(engine, PairEngine) else None
    work = np.cumsum((bands.areas if bands else data.lengths) + 1.0)
    worthwhile = max(-(-engine.n_records // MOST_LANES), int(work[-1]) >> 18)
    n = max(
        min(_SHARDS_PER_THREAD * n_threads, worthwhile), -(-data.letters.length // SHARD_LETTERS)
    )
    inner = np.searchsorted(work, work[-1] * np.arange(1, n) / n, side="right").tolist()
    settings = replace(engine.settings, threads=1, watch=None, gaps=engine.gaps or 0)
    for first, stop in itertools.pairwise(sorted({0, *inner, engine.n_records})):
        letters = int(data.offsets[first * size]), int(data.offsets[stop * size])
        priors = engine.priors and engine.priors.part(*letters)
        yield Shard(
            engine.compiled,
            data.part(first * size, stop * size),
            priors,
            settings,
            engine.first_unit_of(first),
            bands and bands.part(first, stop),
            None if engine.weights is None else engine.weights[first:stop],
        )
