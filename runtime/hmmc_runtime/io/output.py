"""Writing results so that they appear whole or not at all.

A result grows in a file that has no name, so that not even a killed process leaves a part of it.
"""

import errno
import io
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TextIO

from hmmc_runtime.errors import file_error
from hmmc_runtime.io.store import spool_error

_SPOOL_BYTES = 1 << 22
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


@contextmanager
def whole_output(path: Path | str | None) -> Iterator[TextIO]:
    """A text stream that reaches `path` (standard output for None or -) only on success.

    An unwritable path is reported on entry, before any work has been done.
    """
    target = None if path is None or str(path) == "-" else Path(path)
    with _blamed_on(target):
        writer = _spooled(target) if target is None or is_stream(target) else _replacing(target)
        with writer as stream:
            yield stream


def check_writable(path: Path | None) -> None:
    """Report now what would go wrong at the end of a long run."""
    with _blamed_on(path):
        if path is not None and not is_stream(path):
            with _draft_for(_behind_links(path)) as draft:
                os.write(draft.fileno(), b"\n")  # the disk may be full


def is_stream(path: Path) -> bool:
    """Whether the path is a pipe, a device or an open descriptor, which must not be replaced."""
    special = path.exists() and not (path.is_file() or path.is_dir())
    return special or str(path) == "-" or str(path).startswith(_DESCRIPTORS)


@contextmanager
def _blamed_on(path: Path | None) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader has all that it wants
        raise
    except OSError as error:
        raise file_error("write", path or "standard output", error) from error


def _failure(number: int) -> OSError:
    return OSError(number, os.strerror(number))


def _behind_links(path: Path) -> Path:
    """A link is written through, not replaced."""
    with suppress(FileNotFoundError):
        path.stat()  # raises on a loop of links
    return path.resolve()


@contextmanager
def _text(file: IO[bytes]) -> Iterator[TextIO]:
    # Names from the command line may hold bytes that are not UTF-8.
    stream = io.TextIOWrapper(file, encoding="utf-8", errors="surrogateescape", newline="")
    try:
        yield stream
    finally:
        with suppress(OSError):  # what could not be written has been reported
            stream.close()


def _draft_for(path: Path) -> IO[bytes]:
    if path.is_dir():
        raise _failure(errno.EISDIR)
    if path.exists() and not os.access(path, os.W_OK):
        raise _failure(errno.EACCES)
    with suppress(AttributeError, OSError):  # only Linux has this, and not on every file system
        return os.fdopen(os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    return tempfile.TemporaryFile(prefix=".hmmc-", dir=path.parent)


def _give_name(draft: IO[bytes], name: Path) -> None:
    try:
        # The unused descriptor makes Python call linkat, which alone follows the link in /proc.
        os.link(f"/proc/self/fd/{draft.fileno()}", name, src_dir_fd=draft.fileno())
    except OSError:
        draft.seek(0)
        with name.open("xb") as copy:
            shutil.copyfileobj(draft, copy)


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    path = _behind_links(path)
    with _text(draft := _draft_for(path)) as stream:
        yield stream
        stream.flush()
        finished = path.with_name(f".hmmc-{secrets.token_hex(6)}")
        try:
            _give_name(draft, finished)
            with suppress(FileNotFoundError):
                shutil.copymode(path, finished)
            finished.replace(path)
        finally:
            finished.unlink(missing_ok=True)


def _sink(path: Path | None) -> AbstractContextManager[IO[bytes]]:
    if path:
        return path.open("ab")
    if sys.stdout is None:
        raise _failure(errno.EBADF)
    return nullcontext(sys.stdout.buffer)


@contextmanager
def _spooled(path: Path | None) -> Iterator[TextIO]:
    with (
        _sink(path) as sink,
        _text(spool := tempfile.SpooledTemporaryFile(_SPOOL_BYTES, prefix="hmmc-")) as stream,
    ):
        try:
            yield stream
            stream.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise spool_error(error) from error
        spool.seek(0)
        shutil.copyfileobj(spool, sink)
        sink.flush()
