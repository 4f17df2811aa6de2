"""A model's C, built and loaded when it is first needed."""

import contextlib
import hashlib
import importlib.machinery
import importlib.util
import io
import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Literal

from hmmc_runtime.errors import BuildError
from hmmc_runtime.native.abi import Kernel, mended
from hmmc_runtime.native.cache import cached_file
from hmmc_runtime.native.toolchain import Toolchain, find_toolchain, stop_compilers
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.blueprint import KERNEL

Algebra = Literal["SCALED", "WIDE", "BEST"]  # see common/algebra.h

_POLL_SECONDS = 0.02

_loaded: dict[str, Kernel] = {}
_cffi_lock = threading.Lock()


@pickled
class Kernels:
    """`sources` maps the paths of the C files and their headers to their text."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self.sources = dict(sources)
        self._kernels: dict[tuple[str, Algebra, bool], Kernel] = {}

    def get(self, file: str, algebra: Algebra = "SCALED", one_lane: bool = False) -> Kernel:
        if (key := (file, algebra, one_lane)) not in self._kernels:
            self._kernels[key] = self._load(
                file, (f"-DALGEBRA={algebra}", *["-DONE_LANE"] * one_lane)
            )
        return self._kernels[key]

    def build_ahead(self) -> None:
        """Build what ordinary use needs. The rest is rare, and waits until it is asked for."""
        algebras: list[Algebra] = ["SCALED", "BEST"]
        running, stop = set[Algebra](), threading.Event()

        def build(algebra: Algebra) -> None:
            try:
                running.add(algebra)
                if not stop.is_set():
                    self.get(KERNEL, algebra)
            finally:
                running.discard(algebra)

        with ThreadPoolExecutor(2) as pool:
            try:
                builds = [pool.submit(build, algebra) for algebra in algebras]
                # A signal that reaches another thread would not end a wait without a limit.
                while wait(builds, _POLL_SECONDS).not_done:
                    pass
            except KeyboardInterrupt:
                stop.set()
                while running:  # one may be about to start its compiler
                    stop_compilers()
                    time.sleep(_POLL_SECONDS)
                raise
        for each in builds:
            each.result()

    def _load(self, file: str, flags: tuple[str, ...]) -> Kernel:
        toolchain = find_toolchain()
        sources = mended(self.sources)
        files = {path: sources[path] for path in (file, *self._headers(file))}
        key = hashlib.sha256(repr((files, flags, toolchain.identity)).encode()).hexdigest()[:32]
        if key not in _loaded:
            name = f"_hmmc_{key}"

            def build(folder: Path) -> Path:
                for path, text in files.items():
                    (folder / path).parent.mkdir(parents=True, exist_ok=True)
                    (folder / path).write_text(text, encoding="utf-8")
                source = folder / file
                if toolchain.headers:
                    source = self._write_extension(source, name)
                toolchain.build(source, folder / "library.so", flags)
                return folder / "library.so"

            _loaded[key] = self._open(file, name, cached_file(key, ".so", build), toolchain)
        return _loaded[key]

    def _headers(self, file: str) -> dict[str, str]:
        """Only the kernel has the model's headers, so all models share a build of the rest."""
        paths = sorted(path for path in self.sources if path.endswith(".h"))
        return {p: self.sources[p] for p in paths if ("generate/" in p) == (file != KERNEL)}

    def _declarations(self, file: str) -> Any:
        """A cffi object that knows the file's functions: those of its api.h."""
        from cffi import FFI

        ffi = FFI()
        for path, text in self._headers(file).items():
            if path.endswith(("common/types.h", "/api.h")):
                lines = text.splitlines(keepends=True)  # cffi has no preprocessor
                ffi.cdef("".join(line for line in lines if not line.startswith("#")))
        return ffi

    def _write_extension(self, source: Path, name: str) -> Path:
        extension = source.with_name("extension.c")
        with _cffi_lock:
            ffi = self._declarations(source.name)
            ffi.set_source(name, f'#include "{source.name}"')
            with contextlib.redirect_stdout(io.StringIO()):  # cffi announces the file
                ffi.emit_c_code(str(extension))
        return extension

    def _open(self, file: str, name: str, library: Path, toolchain: Toolchain) -> Kernel:
        try:
            if not toolchain.headers:
                with _cffi_lock:
                    ffi = self._declarations(file)
                return Kernel(ffi, ffi.dlopen(str(library)))
            loader = importlib.machinery.ExtensionFileLoader(name, str(library))
            spec = importlib.machinery.ModuleSpec(name, loader, origin=str(library))
            module = importlib.util.module_from_spec(spec)
        except (ImportError, OSError) as error:
            message = f"cannot load the built model (HMMC_CACHE moves the cache): {error}"
            raise BuildError(message) from error
        return Kernel(module.ffi, module.lib)
