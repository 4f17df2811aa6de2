"""An array that moves from memory to an unnamed temporary file when it outgrows a limit."""

import collections
import contextlib
import itertools
import mmap
import os
import tempfile
import weakref
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.pickles import pickled, recipe

CHUNK_BYTES = 1 << 20
_LONG_WRITE = 1 << 18  # bytes, which repay the waking of a thread
_WRITES_BEHIND = 3


def spool_error(error: OSError) -> InputError:
    folder = tempfile.tempdir or os.environ.get("TMPDIR", "/tmp")  # gettempdir() might fail too
    return file_error("write a temporary file (TMPDIR moves it)", folder, error)


class _Appender:
    """Writes in a thread of its own, since filling the system's cache takes as long as parsing."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._gathered = file, bytearray()
        self._pool = ThreadPoolExecutor(1, "hmmc-write")
        self._writes: collections.deque[Future[None]] = collections.deque()

    def append(self, data: bytes) -> None:
        if len(data) >= _LONG_WRITE:
            self._submit(data)
        else:
            self._gathered += data
            if len(self._gathered) >= _LONG_WRITE:
                self._submit(b"")

    def _submit(self, data: bytes) -> None:
        self._wait(_WRITES_BEHIND - 1)
        self._writes.append(self._pool.submit(self._file.writelines, [self._gathered, data]))
        self._gathered = bytearray()

    def finish(self) -> None:
        self._wait(0)
        self._pool.shutdown()
        self._file.write(self._gathered)

    def _wait(self, n_left: int) -> None:
        while len(self._writes) > n_left:
            self._writes.popleft().result()


class Store:
    """Kernels read and write `memory`, or `file` if there is one."""

    def __init__(self, dtype: DTypeLike, limit: int, length: int = 0) -> None:
        self.dtype = np.dtype(dtype)
        self.limit = limit
        self.length = length
        self.file: IO[bytes] | None = None
        self.memory: bytearray | NDArray[Any] = bytearray()
        self._appender: _Appender | None = None
        if length * self.dtype.itemsize > limit:
            self._spill()
        elif length:
            self.memory = np.empty(length, self.dtype)

    def append(self, data: bytes) -> None:
        self.length += len(data) // self.dtype.itemsize
        if self.file is None and len(self.memory) + len(data) > self.limit:
            self._spill()
        if self.file is None:
            assert isinstance(self.memory, bytearray)
            self.memory += data
            return
        self._appender = self._appender or _Appender(self.file)
        try:
            self._appender.append(data)
        except OSError as error:
            raise spool_error(error) from error

    def flush(self) -> None:
        """Call after the last `append`."""
        appender, self._appender = self._appender, None
        try:
            if appender:
                appender.finish()
            if self.file:
                self.file.flush()
        except OSError as error:
            raise spool_error(error) from error

    def read(self, start: int, stop: int) -> NDArray[Any]:
        size = self.dtype.itemsize
        if isinstance(self.memory, np.ndarray):
            return self.memory[start:stop]
        if self.file is None:
            return np.frombuffer(self.memory, self.dtype, stop - start, start * size)
        items = np.empty(stop - start, self.dtype)
        view, done = items.view(np.uint8), 0
        while done < len(view) and (
            n := os.preadv(self.file.fileno(), [view[done:].data], start * size + done)
        ):
            done += n
        return items

    def fill(self, spans: NDArray[Any], value: float) -> None:
        """Write the value over each row of start and end, in a store that was given its length."""
        if isinstance(self.memory, np.ndarray):
            for start, stop in spans.tolist():
                self.memory[start:stop] = value
            return
        size = self.dtype.itemsize
        for start, stop in spans.tolist():
            for at in range(start, stop, CHUNK_BYTES // size):
                items = np.full(min(stop - at, CHUNK_BYTES // size), value, self.dtype)
                self._write(items.data, at * size)
        self.flush()

    def chunks(self, start: int, stop: int, unit: int = 1) -> Iterator[tuple[int, NDArray[Any]]]:
        """Pairs of a start and the items from there on, in multiples of `unit`; at least one."""
        step = max(CHUNK_BYTES // self.dtype.itemsize // unit, 1) * unit
        for at in range(start, max(stop, start + 1), step):
            yield at, self.read(at, min(at + step, stop))

    def part(self, start: int, stop: int) -> "Store":
        """A copy."""
        part = Store(self.dtype, self.limit)
        for _, items in self.chunks(start, stop):
            part.append(items.tobytes())
        part.flush()
        return part

    def mapped(self) -> "Store":
        """The same items, to be read without a system call each time, where the system allows.

        Whatever is read counts as memory for as long as the result lives.
        """
        if self.file is None or not self.length:
            return self
        try:
            pages = mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError:  # address space may be limited
            return self
        view = Store(self.dtype, self.limit)
        view.memory, view.length = np.frombuffer(pages, self.dtype), self.length
        return view

    def tracks(self, bounds: NDArray[Any]) -> Iterator["Track"]:
        """The parts between consecutive bounds."""
        return map(Track, itertools.repeat(self), bounds[:-1].tolist(), bounds[1:].tolist())

    def _spill(self) -> None:
        try:
            self.file = tempfile.TemporaryFile(prefix="hmmc-")  # noqa: SIM115 (lives with self)
        except OSError as error:
            raise spool_error(error) from error
        weakref.finalize(self, _discard, self.file)
        self._write(np.frombuffer(self.memory, np.uint8).data)
        self.memory = bytearray()

    def _write(self, data: bytes | memoryview, at: int | None = None) -> None:
        assert self.file
        try:
            if at is not None:
                self.file.seek(at)
            self.file.write(data)
        except OSError as error:
            raise spool_error(error) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return recipe(
            "filled_store", (self.dtype.str, self.limit, self.read(0, self.length).tobytes())
        )


@pickled
@dataclass(slots=True)
class Track:
    """One record's part of a store."""

    store: Store
    start: int
    stop: int

    def read(self) -> NDArray[Any]:
        return self.store.read(self.start, self.stop)

    def chunks(self, unit: int = 1) -> Iterator[tuple[int, NDArray[Any]]]:
        """Pairs of a position and the items from there on, of which each position has `unit`."""
        for at, items in self.store.chunks(self.start, self.stop, unit):
            yield (at - self.start) // unit, items


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # a full disk has been reported already
        file.close()


def filled_store(dtype: DTypeLike, limit: int, data: bytes) -> Store:
    store = Store(dtype, limit)
    store.append(data)
    store.flush()
    return store
