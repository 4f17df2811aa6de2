"""The one place where users' text files are opened: compression, encodings and line ends."""

import codecs
import io
import itertools
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, cast

from hmmc_runtime.errors import InputError, file_error

CHUNK_BYTES = 1 << 20
_ARCHIVES = {b"\x1f\x8b": "gz", b"BZh": "bz2", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zst"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def display_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_chunks(path: Path) -> Iterator[bytes]:
    """The file as UTF-8 with \\n line ends, in chunks that end with a line wherever they can.

    Failing that a chunk ends with a word, or at least with a whole character.
    """
    rest = b""
    for chunk in _as_utf8(_unpacked(path), path):
        text = rest + chunk
        cut = text.rfind(b"\n") + 1 or _cut_within_line(text)
        rest = text[cut:]
        if cut:
            yield _with_newlines(text[:cut])
    if rest:
        yield _with_newlines(rest)


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered lines, without their ends."""
    return enumerate(map(decode_name, split_lines(read_chunks(path))), start=1)


def split_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        yield from lines
    if rest:
        yield rest


def decode_name(text: bytes) -> str:
    """Names are UTF-8, or else the legacy code page of Western Windows."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _with_newlines(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _cut_within_line(text: bytes) -> int:
    if len(text) < CHUNK_BYTES:
        return 0
    # A final \r may be half of \r\n, and a final character may be incomplete.
    for separator in (b"\r", b" ", b"\t"):
        if cut := text.rfind(separator, 0, -1) + 1:
            return cut
    return next(
        (at for at in range(len(text) - 1, len(text) - 5, -1) if text[at] >> 6 != 2), len(text)
    )


def _as_utf8(chunks: Iterator[bytes], path: Path) -> Iterator[bytes]:
    first = next(chunks, b"")
    encoding = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    if encoding is None and first[:2].count(0) == 1:
        encoding = "utf-16-le" if first[0] else "utf-16-be"
    if encoding is None:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    try:
        for text in codecs.iterdecode(itertools.chain([first], chunks), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(f"{display_name(path)}: the text is not valid {encoding}") from error


def _unpacked(path: Path) -> Iterator[bytes]:
    with ExitStack() as stack:
        try:
            source = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            head = source.read(6)
            archive = next(
                (kind for mark, kind in _ARCHIVES.items() if head.startswith(mark)), None
            )
            if archive is None:
                yield head + source.read(CHUNK_BYTES)
                yield from iter(lambda: source.read(CHUNK_BYTES), b"")
                return
        except OSError as error:
            raise file_error("read", display_name(path), error) from error
        yield from _decompressed(io.BufferedReader(_Rejoined(head, source)), archive, path)


def _decompressed(source: IO[bytes], archive: str, path: Path) -> Iterator[bytes]:
    from xopen import xopen

    try:
        with xopen(source, "rb", threads=0, format=archive) as stream:
            yield from iter(lambda: stream.read(CHUNK_BYTES), b"")
    except Exception as error:  # each decompressor has error types of its own
        message = f"{display_name(path)}: the {archive} archive is damaged or cut short ({error})"
        raise InputError(message) from error


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, source: IO[bytes]) -> None:
        self._head, self._source = io.BytesIO(head), cast(io.BufferedIOBase, source)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._source.readinto(buffer)
