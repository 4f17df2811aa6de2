"""Filling a C struct from Python values."""

from typing import Any

import numpy as np

from hmmc_runtime.store import Store

Fields = dict[str, Any]  # numbers, arrays, stores, and Fields for a struct within

_C_TYPES = {
    np.dtype(np.float64): "double[]",
    np.dtype(np.int64): "int64_t[]",
    np.dtype(np.uint64): "uint64_t[]",
    np.dtype(np.int32): "int32_t[]",
    np.dtype(np.uint16): "uint16_t[]",
}


def pointer(ffi: Any, array: Any) -> Any:
    """An array of records stands for an array of the struct that its dtype's metadata names."""
    dtype = array.dtype
    return ffi.from_buffer(
        dtype.metadata["struct"] + "[]" if dtype.names else _C_TYPES[dtype], array
    )


def record_type(struct: str, names: str) -> np.dtype[np.void]:
    """The dtype of a struct of int64_t fields."""
    return np.dtype([(name, np.int64) for name in names.split()], metadata={"struct": struct})


def new_struct(ffi: Any, kind: str, fields: Fields) -> tuple[Any, list[Any]]:
    """The struct, and the buffers that must live as long as it is in use."""
    buffers: list[Any] = []

    def convert(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            buffers.append(pointer(ffi, value))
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
            buffers.append(ffi.from_buffer(value.memory if len(value.memory) else b"\0"))
            return {"memory": buffers[-1]}
        return value

    return ffi.new(f"{kind} *", convert(fields)), buffers
