"""The user's cache of built libraries and compiled models.

A file is published by one rename and carries its checksum in its name. So there is no lock
for a killed build to leave behind, and a damaged file is never loaded.
"""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import platformdirs

from hmmc_runtime.errors import BuildError, warn

MAX_BYTES = 256 << 20
_ABANDONED_SECONDS = 24 * 3600
_BUILD_PREFIX = "hmmc-build-"


def cached_file(key: str, suffix: str, build: Callable[[Path], Path]) -> Path:
    """The file for `key`. If there is none, `build` makes it in the folder that it is given."""
    folder = cache_folder()
    for file in folder.glob(f"hmmc-{key}-*{suffix}"):
        with contextlib.suppress(OSError):
            if file.name == _file_name(key, file) + suffix:
                os.utime(file)  # the least recently used go first
                return file
            file.unlink()
    try:
        with tempfile.TemporaryDirectory(prefix=_BUILD_PREFIX, dir=folder) as private:
            built = build(Path(private))
            built.chmod(0o700)  # whatever the umask
            _prune(folder)
            return built.replace(folder / (_file_name(key, built) + suffix))
    except OSError as error:
        message = f"cannot build in {folder} (HMMC_CACHE moves it): {error.strerror}"
        raise BuildError(message) from error


def cache_folder() -> Path:
    if chosen := os.environ.get("HMMC_CACHE"):
        if _make_private(folder := Path(chosen).absolute()):
            return folder
        warn(f"HMMC_CACHE is not used: {chosen} must be a folder that only you can write to")
    if _make_private(folder := platformdirs.user_cache_path("hmmc")):
        return folder
    try:
        folder = Path(tempfile.gettempdir(), f"hmmc-{os.getuid()}")
        return folder if _make_private(folder) else _passing_folder()
    except OSError as error:
        raise BuildError("there is no folder to build in: set HMMC_CACHE to one") from error


def _make_private(folder: Path) -> bool:
    """Code is loaded from the cache, so nobody else may be able to write there."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if {folder.lstat().st_uid, folder.stat().st_uid} != {os.getuid()}:
            return False
        if folder.stat().st_mode & 0o022 and not any(folder.iterdir()):
            folder.chmod(0o700)
        return not folder.stat().st_mode & 0o022 and os.access(folder, os.W_OK | os.X_OK)
    except OSError:
        return False


@functools.cache
def _passing_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="hmmc-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _file_name(key: str, file: Path) -> str:
    return f"hmmc-{key}-{hashlib.sha256(file.read_bytes()).hexdigest()[:16]}"


def _prune(folder: Path) -> None:
    with contextlib.suppress(OSError):  # another process may be pruning too
        for build in folder.glob(f"{_BUILD_PREFIX}*"):
            if time.time() - build.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(build)
        files = [(path.stat(), path) for path in folder.glob("hmmc-*-*.*")]
        kept = 0
        for status, path in sorted(files, key=lambda item: -item[0].st_mtime):
            if (kept := kept + status.st_size) > MAX_BYTES:
                path.unlink()
