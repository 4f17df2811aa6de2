"""The interface between the runtime and a model's C: its version, and filling its structs.

A package carries its own C, so the runtime drives every version there has been. A field or
function keeps its meaning for good. A new one raises INTERFACE, and is made up for here.
"""

import functools
import re
from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.errors import HmmcError
from hmmc_runtime.io.store import Store

INTERFACE = 2  # the compiler writes it into each C file

Fields = dict[str, Any]  # numbers, arrays, stores, and Fields for a struct within

_MOST_MARKS = 53  # the bits of a double; see joins.h
_C_TYPES = {
    np.dtype(np.float64): "double[]",
    np.dtype(np.int64): "int64_t[]",
    np.dtype(np.uint64): "uint64_t[]",
    np.dtype(np.int32): "int32_t[]",
    np.dtype(np.uint16): "uint16_t[]",
}


class Facts(NamedTuple):
    """hmmc_facts of single/api.h. The defaults are safe for a kernel that does not say."""

    lanes: int = 8
    n_leaving: int = 0
    n_live: int = 0
    unrolled: bool = False
    dense: bool = False
    n_chains: int = 0

    @property
    def can_join(self) -> bool:
        return 0 < self.n_leaving <= _MOST_MARKS

    @property
    def n_runs(self) -> int:
        """How many times a piece is run for its transfer."""
        return min(self.n_live or self.n_leaving, self.n_leaving)


class Kernel:
    """A loaded library."""

    def __init__(self, ffi: Any, lib: Any) -> None:
        self.ffi, self.lib = ffi, lib
        self.interface: int = lib.hmmc_interface() if hasattr(lib, "hmmc_interface") else 1
        if self.interface > INTERFACE:
            raise HmmcError("this model's C was written by a later hmmc: upgrade hmmc")
        self.facts = Facts()
        if hasattr(lib, "hmmc_describe"):
            lib.hmmc_describe(facts := ffi.new("hmmc_facts *"))
            self.facts = Facts(*(getattr(facts, name) for name in Facts._fields))
        self.record_type = functools.cache(self._record_type)

    def _record_type(self, struct: str) -> np.dtype[np.void]:
        """The dtype of a struct of int64_t fields, as this very library declares it."""
        fields: list[Any] = [(name, np.int64) for name, _ in self.ffi.typeof(struct).fields]
        if struct == "hmmc_pair":  # interface 1 spells its two sequences as x, n, y and m
            shape = (self.ffi.sizeof(struct) // 8 - 3) // 2, 2
            fields = [("sequences", np.int64, shape), *fields[-3:]]
        return np.dtype(fields, metadata={"struct": struct})

    def pointer(self, array: Any) -> Any:
        dtype = array.dtype
        kind = dtype.metadata["struct"] + "[]" if dtype.names else _C_TYPES[dtype]
        return self.ffi.from_buffer(kind, array)

    def field(self, value: Any) -> Any:
        """What to assign to a struct's field. The caller keeps the arrays alive."""
        if isinstance(value, dict):
            return {name: self.field(item) for name, item in value.items()}
        return self.pointer(value) if isinstance(value, np.ndarray) else value

    def new_job(self, fields: Fields) -> tuple[Any, list[Any]]:
        if self.interface == 1 and "n_rows" in fields:  # it had a second number of rows
            fields = fields | {"n_common_rows": fields["n_rows"]}
        return self.new_struct("hmmc_job", fields)

    def new_struct(self, kind: str, fields: Fields) -> tuple[Any, list[Any]]:
        """The struct, and the buffers that must live as long as it is in use."""
        buffers: list[Any] = []

        def convert(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                buffers.append(self.pointer(value))
                return buffers[-1]
            if isinstance(value, dict):
                return {
                    name: item if isinstance(item, int) else convert(item)
                    for name, item in value.items()
                    if item is not None
                }
            if isinstance(value, Store):
                if value.file:
                    return {"file": value.file.fileno()}
                buffers.append(self.ffi.from_buffer(value.memory if len(value.memory) else b"\0"))
                return {"memory": buffers[-1]}
            return value

        return self.ffi.new(f"{kind} *", convert(fields)), buffers


def mended(sources: dict[str, str]) -> dict[str, str]:
    """The C of interface 1 with two lines replaced; any other as it is."""
    scan, paths = "include/single/scan.h", "include/single/paths.h"
    if scan not in sources:
        return sources
    # The best paths of a dense model got NaN counts once a transition was 0.
    lines = {
        scan: sources[scan].replace("DENSE && !by_lane", "DENSE && ALGEBRA != BEST && !by_lane")
    }
    # Its second kernel is not run, so the first takes over its draws: see end_stream in paths.h.
    if live := re.search(r"#define N_CELLS (\d+)", sources.get("live_kernel.c", "")):
        stream = f"s->job->ambiguous || s->job->priors.n_stretches ? END : {live[1]}"
        lines[paths] = sources[paths].replace(
            "draw_for(path_key(s, w, walk), END, t)", f"draw_at(path_key(s, w, walk), t, {stream})"
        )
    return sources | lines
