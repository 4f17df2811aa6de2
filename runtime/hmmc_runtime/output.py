"""Writing results so that they appear whole or not at all."""

import errno
import io
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TextIO

from hmmc_runtime.errors import file_error

_SPOOL_BYTES = 1 << 22


@contextmanager
def whole_output(path: Path | str | None) -> Iterator[TextIO]:
    """A text stream that reaches `path` (standard output for None or -) only on success.

    An unwritable path is reported on entry, before any work has been done.
    """
    target = None if path is None or str(path) == "-" else Path(path)
    try:
        with (
            _spooled(target)
            if target is None or is_stream(target)
            else _replacing(target) as stream
        ):
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise file_error("write", target or "standard output", error) from error


def check_writable(path: Path | None) -> None:
    """Report now what would go wrong at the end of a long run."""
    try:
        if path is not None and not is_stream(path):
            with _draft_for(path.resolve()):
                pass
    except OSError as error:
        raise file_error("write", str(path), error) from error


def is_stream(path: Path) -> bool:
    """Whether the path is a pipe, a device or an open descriptor, which must not be replaced."""
    special = path.exists() and not (path.is_file() or path.is_dir())
    return special or str(path) == "-" or str(path).startswith(("/dev/std", "/dev/fd/"))


@contextmanager
def _draft_for(path: Path) -> Iterator[Path]:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = path.with_name(f".hmmc-{secrets.token_hex(6)}.part")
    try:
        draft.touch(exist_ok=False)
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    path = path.resolve()  # write through a link, not over it
    with _draft_for(path) as draft:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)


@contextmanager
def _spooled(path: Path | None) -> Iterator[TextIO]:
    with (
        path.open("ab") if path else nullcontext(sys.stdout.buffer) as sink,
        tempfile.SpooledTemporaryFile(_SPOOL_BYTES, prefix="hmmc-") as spool,
    ):
        stream = io.TextIOWrapper(spool, encoding="utf-8", newline="")
        yield stream
        stream.flush()
        spool.seek(0)
        shutil.copyfileobj(spool, sink)
        sink.flush()
