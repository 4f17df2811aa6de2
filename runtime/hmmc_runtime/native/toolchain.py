"""Finding a C compiler and running it."""

import contextlib
import functools
import importlib.util
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from hmmc_runtime.errors import BuildError

_running: set[int] = set()  # the process groups of compilers


@dataclass(frozen=True, slots=True)
class Toolchain:
    command: tuple[str, ...]  # the compiler and its flags
    headers: Path | None  # Python's, if they are installed
    identity: str  # changes whenever a build would

    def build(self, source: Path, library: Path, defines: tuple[str, ...]) -> None:
        include = ["-isystem", str(self.headers)] if self.headers else []
        link = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
        command = [*self.command, *defines, *include, source.name, "-o", library.name, "-lm", *link]
        try:
            status, messages = _run(command, source.parent)
        except OSError as error:
            raise BuildError(f"cannot run the C compiler {command[0]}: {error.strerror}") from error
        if status or not library.is_file():
            heading = f"the C compiler failed (CC chooses another): {shlex.join(command)}"
            raise BuildError("\n".join([heading, *messages.splitlines()[:30]]))


def stop_compilers() -> None:
    """After Ctrl-C, which other threads do not see, and which would otherwise wait for them."""
    for group in _running.copy():
        _kill(group)


def _kill(group: int) -> None:
    with contextlib.suppress(OSError):
        os.killpg(group, signal.SIGKILL)


def _run(command: list[str], folder: Path) -> tuple[int, str]:
    # All that the compiler leaves goes with the folder. zig would write to the home folder.
    scratch = dict.fromkeys(("TMPDIR", "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(folder))
    with subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | scratch,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        process_group=0,  # so that its own children can be stopped with it
    ) as compiler:
        try:
            _running.add(compiler.pid)
            messages, _ = compiler.communicate()
        except BaseException:
            _kill(compiler.pid)
            raise
        finally:
            _running.discard(compiler.pid)
    return compiler.returncode, messages


def find_toolchain() -> Toolchain:
    compiler = _find_compiler()
    native = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"
    flags = ["-std=gnu11", "-O2", native, "-ffp-contract=fast", "-fPIC", "-shared", "-g0"]
    command = (*compiler, *flags, *_words_of("HMMC_CFLAGS"))
    headers = _python_headers()
    program = Path(compiler[0]).stat()
    abi = sysconfig.get_config_var("EXT_SUFFIX") if headers else "plain library"
    identity = repr((command, program.st_size, program.st_mtime, _cpu(), abi))
    return Toolchain(command, headers, identity)


def _words_of(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise BuildError(f"cannot read the variable {variable}: {error}") from None


def _python_headers() -> Path | None:
    folder = Path(sysconfig.get_paths()["include"])
    return folder if all((folder / name).is_file() for name in ("Python.h", "pyconfig.h")) else None


def _find_compiler() -> list[str]:
    if chosen := _words_of("CC"):
        if program := shutil.which(chosen[0]):
            return [str(Path(program).absolute()), *chosen[1:]]
        raise BuildError(f"there is no C compiler {chosen[0]!r}: correct or unset the variable CC")
    for name in ("cc", "gcc", "clang"):
        if program := shutil.which(name):
            return [str(Path(program).absolute())]
    if importlib.util.find_spec("ziglang"):
        # The kernels need no support library, which zig would take seconds to build each time.
        return [sys.executable, "-m", "ziglang", "cc", "-rtlib=none"]
    raise BuildError("no C compiler was found: install gcc or clang, or run: pip install ziglang")


@functools.cache
def _cpu() -> str:
    try:
        with Path("/proc/cpuinfo").open() as lines:
            return next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        # With no list of features, share builds with this machine alone.
        return f"{platform.machine()} {platform.node()}"
