"""Running a kernel's jobs: workspaces, threads, progress, and the redo after an underflow."""

import collections
import concurrent.futures
import functools
import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Ints
from hmmc_runtime.errors import HmmcError, log
from hmmc_runtime.io.store import spool_error
from hmmc_runtime.native.abi import Fields, Kernel
from hmmc_runtime.native.kernels import Algebra, Kernels
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.blueprint import KERNEL

_POLL_SECONDS = 0.1
BRIEF_COST = 1 << 27  # a job this small may hold up the main thread, and so Ctrl-C
_KEPT_BYTES = 1 << 24
_NEVER = threading.Event()

# Fresh pages cost as much as a short pass, so each thread keeps its workspace: for good if it is
# small, and otherwise as long as the runner.
_small_workspaces = threading.local()


@dataclass(slots=True)
class Job:
    """The fields of one hmmc_job, which may run many times. The kernel writes into their arrays."""

    fields: Fields
    size: int  # in the units of the kernel's `progress`
    cost: int  # in edges
    wants_list: str | None = None  # the field that takes an hmmc_list
    wide_fields: Fields = field(default_factory=dict)  # replacements for the WIDE build
    one_lane: bool = False
    changes: Fields = field(default_factory=dict)  # for the next call alone; no stores
    structs: dict[Algebra, tuple[Any, list[Any]]] = field(default_factory=dict)  # with buffers
    struct: Any = None  # of the latest call
    items: Ints | None = None  # of the list

    @property
    def is_brief(self) -> bool:
        return self.cost <= BRIEF_COST

    @property
    def part_done(self) -> float:
        return float(self.struct.progress) / max(self.size, 1) if self.struct else 0


@dataclass(slots=True)
class _Task:
    job: Job
    future: concurrent.futures.Future[None]

    def take_over(self, call: Callable[[Job], None]) -> bool:
        """Run the job in this thread, if it is brief and no other has begun it."""
        if not (self.job.is_brief and self.future.cancel()):
            return False
        call(self.job)
        self.future = concurrent.futures.Future()
        self.future.set_result(None)
        return True


def _new_job(kernel: Kernel, fields: Fields) -> tuple[Any, list[Any]]:
    """The kernel's list of buffers hangs on a cycle, which would keep a finished batch's arrays
    until the next garbage collection. So they move to a list of their own."""
    struct, buffers = kernel.new_job(fields)
    held, buffers[:] = buffers[:], []
    return struct, held


class Runner:
    def __init__(self, kernels: Kernels, settings: Settings) -> None:
        self._kernels = kernels
        self._settings, self.threads = settings, settings.threads
        self.largest_work = 0  # the bytes of one thread's workspace
        self._workspaces = threading.local()
        self._pools: dict[int, concurrent.futures.ThreadPoolExecutor] = {}
        self.part_of_pass = (0.0, 1.0)  # where the jobs at hand begin and end, for the progress
        self.explain: Callable[[Fields], HmmcError] | None = None  # why a job was HMMC_UNSOUND
        self._told: set[str] = set()
        self.tells = log.isEnabledFor(logging.INFO)

    def forked(self) -> "Runner":
        """One for another thread. It shows no progress, and repeats nothing in the log."""
        other = Runner(self._kernels, replace(self._settings, watch=None))
        other._told, other.explain = self._told, self.explain
        return other

    def tell(self, message: str) -> None:
        """Log it, but once: training does the same in every iteration."""
        if self.tells and message not in self._told:
            self._told.add(message)
            log.info("%s", message)

    def work_size(self, algebra: Algebra, fields: Fields) -> int:
        return self.measurer(algebra, fields)(fields.get("block", 0), fields["n_carried"])

    def measurer(self, algebra: Algebra, fields: Fields) -> Callable[[int, int], int]:
        """The bytes of workspace, as a function of the block and the number of carried counts."""
        kernel = self._kernels.get(KERNEL, algebra)
        struct_and_buffers = _new_job(kernel, fields)

        def measure(block: int, n_carried: int) -> int:
            struct = struct_and_buffers[0]
            struct.block, struct.n_carried = block, n_carried
            return int(kernel.lib.hmmc_work_size(struct))

        return measure

    def run(
        self, algebra: Algebra, function: str, jobs: Iterable[Job], n_jobs: int, work_size: int
    ) -> Iterator[Job]:
        """The jobs, once done, in their own order: so threads never change a sum."""
        self.largest_work = max(self.largest_work, work_size)
        if n_jobs == 1:
            [job] = jobs = list(jobs)
            if job.is_brief:
                self.call(algebra, function, job)
                self._report(1)
                return iter(jobs)
        return self._run_many(algebra, function, jobs, n_jobs, work_size)

    def threads_for(self, n_jobs: int, work_size: int) -> int:
        return max(min(self.threads, n_jobs, self._settings.table_memory // work_size), 1)

    def _run_many(
        self, algebra: Algebra, function: str, jobs: Iterable[Job], n_jobs: int, work_size: int
    ) -> Iterator[Job]:
        self._kernels.get(KERNEL, algebra)
        threads = self.threads_for(n_jobs, work_size)
        stop = threading.Event()
        call = functools.partial(self.call, algebra, function, stop=stop)
        waiting: collections.deque[_Task] = collections.deque()
        n_done, shares_work = 0, False

        def finish_first() -> Job:
            first = waiting[0]
            while not first.future.done():
                # Waking a thread can take as long as a brief job, so this one stays at work.
                if shares_work and any(task.take_over(call) for task in waiting):
                    continue
                if not concurrent.futures.wait([first.future], _POLL_SECONDS).done:
                    self._report((n_done + sum(task.job.part_done for task in waiting)) / n_jobs)
            first.future.result()
            return waiting.popleft().job

        try:
            for number, job in enumerate(jobs):
                job.struct = None
                if number == 0:  # the others cost about as much
                    shares_work = job.is_brief and threads > 1
                if threads == 1 and job.is_brief and not waiting:
                    call(job)
                    yield job
                else:
                    waiting.append(_Task(job, self._pool(threads - shares_work).submit(call, job)))
                    if len(waiting) <= 2 * threads:
                        continue
                    yield finish_first()
                self._report((n_done := n_done + 1) / n_jobs)
            while waiting:
                yield finish_first()
                n_done += 1
        finally:
            stop.set()
            for task in waiting:
                if task.job.struct:
                    task.job.struct.stop = 1

    def _report(self, fraction: float) -> None:
        if self._settings.watch:
            begin, end = self.part_of_pass
            self._settings.watch(begin + (end - begin) * min(fraction, 1))

    def _pool(self, threads: int) -> concurrent.futures.ThreadPoolExecutor:
        if threads not in self._pools:
            self._pools = {threads: concurrent.futures.ThreadPoolExecutor(threads, "hmmc")}
        return self._pools[threads]

    def call(
        self, algebra: Algebra, function: str, job: Job, stop: threading.Event = _NEVER
    ) -> None:
        """Run a job in this thread."""
        kernel = self._kernels.get(KERNEL, algebra, job.one_lane)
        status = self._attempt(kernel, algebra, function, job, stop)
        if status == kernel.lib.HMMC_OUT_OF_RANGE:
            self.tell("fall-back: wide numbers, since probabilities leave the range of a double")
            kernel = self._kernels.get(KERNEL, "WIDE")
            status = self._attempt(kernel, "WIDE", function, job, stop)
        if status == kernel.lib.HMMC_IO_ERROR:
            raise spool_error(OSError(kernel.ffi.errno, os.strerror(kernel.ffi.errno)))
        if self.explain and status == kernel.lib.HMMC_UNSOUND:
            raise self.explain(job.fields | job.changes)
        if status == kernel.lib.HMMC_NO_MEMORY:
            raise HmmcError("the machine is out of memory")

    def _attempt(
        self, kernel: Kernel, algebra: Algebra, function: str, job: Job, stop: threading.Event
    ) -> int:
        ffi, lib = kernel.ffi, kernel.lib
        if algebra not in job.structs:
            fields = job.fields | job.wide_fields if algebra == "WIDE" else job.fields
            job.structs[algebra] = _new_job(kernel, fields)
        struct = job.structs[algebra][0]
        for name, value in job.changes.items():
            setattr(struct, name, kernel.field(value))
        if job.wants_list:
            setattr(struct, job.wants_list, items := ffi.new("hmmc_list *"))
        struct.progress, struct.stop = 0, 0
        job.struct = struct
        if stop.is_set():  # before there was a struct to tell
            struct.stop = 1
        work = ffi.from_buffer(self._workspace(lib.hmmc_work_size(struct)))
        status: int = getattr(lib, function)(struct, work)
        if job.wants_list:
            listed = ffi.buffer(items.items, 8 * items.length) if items.length else b""
            job.items = np.frombuffer(listed, np.int64).copy()
            lib.hmmc_free(items)
        return status

    def _workspace(self, size: int) -> Any:
        kept = _small_workspaces if size <= _KEPT_BYTES else self._workspaces
        if len(getattr(kept, "work", ())) < size:
            kept.work = ()
            kept.work = np.empty(size, np.uint8)
        return kept.work
