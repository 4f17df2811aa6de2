"""Finding a C compiler and running it."""

import functools
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from hmmc_runtime.errors import BuildError


@dataclass(frozen=True, slots=True)
class Toolchain:
    command: tuple[str, ...]  # the compiler and its flags
    headers: Path | None  # Python's, if they are installed
    identity: str  # changes whenever a build would

    def build(self, source: Path, library: Path, defines: tuple[str, ...]) -> None:
        include = ["-isystem", str(self.headers)] if self.headers else []
        link = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
        command = [*self.command, *defines, *include, source.name, "-o", library.name, "-lm", *link]
        folder = str(source.parent)
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                # zig keeps a cache in the home folder, which may be read-only.
                env={"ZIG_GLOBAL_CACHE_DIR": folder, "ZIG_LOCAL_CACHE_DIR": folder, **os.environ},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
        except OSError as error:
            raise BuildError(f"cannot run the C compiler {command[0]}: {error.strerror}") from error
        if done.returncode:
            output = "\n".join(done.stderr.splitlines()[:30])
            raise BuildError(f"the C compiler failed: {shlex.join(command)}\n{output}")


def find_toolchain() -> Toolchain:
    compiler = _find_compiler()
    native = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"
    flags = ["-std=gnu11", "-O2", native, "-ffp-contract=fast", "-fPIC", "-shared", "-g0"]
    command = (*compiler, *flags, *shlex.split(os.environ.get("HMMC_CFLAGS", "")))
    include = Path(sysconfig.get_paths()["include"])
    headers = include if (include / "Python.h").is_file() else None
    program = Path(compiler[0]).stat()
    abi = sysconfig.get_config_var("EXT_SUFFIX") if headers else "plain library"
    identity = repr((command, program.st_size, program.st_mtime, _cpu(), abi))
    return Toolchain(command, headers, identity)


def _find_compiler() -> list[str]:
    if chosen := shlex.split(os.environ.get("CC", "")):
        if program := shutil.which(chosen[0]):
            return [os.path.abspath(program), *chosen[1:]]  # noqa: PTH100 (links must stay)
        raise BuildError(f"there is no C compiler {chosen[0]!r}: correct or unset the variable CC")
    for name in ("cc", "gcc", "clang"):
        if program := shutil.which(name):
            return [program]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise BuildError("no C compiler was found: install gcc or clang, or run: pip install ziglang")


@functools.cache
def _cpu() -> str:
    try:
        with Path("/proc/cpuinfo").open() as lines:
            return next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        # With no list of features, share builds with this machine alone.
        return f"{platform.machine()} {platform.node()}"
