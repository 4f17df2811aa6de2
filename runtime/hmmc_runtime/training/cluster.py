"""Where the E-step runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hmmc_runtime.engine.base import Engine
from hmmc_runtime.training.loop import Counter


@contextmanager
def counter_for(engine: Engine, client: Any) -> Iterator[Counter]:
    yield engine


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    yield None
