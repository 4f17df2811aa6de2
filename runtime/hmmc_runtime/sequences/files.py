"""The one place where users' text files are opened: compression, encodings and line ends."""

import codecs
import io
import itertools
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from hmmc_runtime.errors import InputError, file_error

CHUNK_BYTES = 1 << 20
_HEAD_BYTES = 16  # enough to know an archive by
_ARCHIVE = re.compile(
    rb"(?P<gz>\x1f(?:\x8b|\Z))"
    rb"|(?P<bz2>BZh[1-9])"
    rb"|(?P<xz>\xfd7zXZ\0)"
    rb"|(?P<zst>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"  # pzstd begins with a skippable frame
)
_BGZIP = re.compile(rb"\x1f\x8b\x08\x04.{8}BC", re.DOTALL)
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BINARY = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet: unpack it, or save it as plain text",
    rb".{257}ustar": "a tar archive: unpack it",
    rb"BAM\x01|CRAM[\x01-\x04]": "BAM or CRAM: convert it with samtools fasta",
    rb"[^\0]{0,1000}\0": "not a text file",
}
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
            yield _tidied(text[:cut])
    if rest:
        yield _tidied(rest)


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered lines, without their ends."""
    return enumerate(map(decode_name, split_lines(read_chunks(path))), start=1)


def split_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    pieces: list[bytes] = []
    for starts_line, piece in line_pieces(chunks):
        if starts_line and pieces:
            yield b"".join(pieces)
            pieces.clear()
        pieces.append(piece)
    if pieces:
        yield b"".join(pieces)


def line_pieces(chunks: Iterator[bytes]) -> Iterator[tuple[bool, bytes]]:
    """Lines without their ends, a long one in several pieces; and whether each starts a line."""
    starts_line = True
    for chunk in filter(None, chunks):
        lines = chunk.removesuffix(b"\n").split(b"\n")
        yield from zip(itertools.chain([starts_line], itertools.repeat(True)), lines, strict=False)
        starts_line = chunk.endswith(b"\n")


def decode_name(text: bytes) -> str:
    """Text is UTF-8, or else the legacy code page of Western Windows."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _tidied(text: bytes) -> bytes:
    """Files that were joined have byte-order marks within them too."""
    if codecs.BOM_UTF8[0] in text:
        text = text.replace(codecs.BOM_UTF8, b"")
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
    if encoding is None and first[:2].count(0) == 1 and first[2:4].count(0) < 2:
        encoding = "utf-16-le" if first[0] else "utf-16-be"
    if encoding is None:
        for pattern, kind in _BINARY.items():
            if re.match(pattern, first, re.DOTALL):
                raise InputError(f"{display_name(path)}: this is {kind}")
        yield first
        yield from chunks
        return
    try:
        for text in codecs.iterdecode(itertools.chain([first], chunks), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(f"{display_name(path)}: the text is not valid {encoding}") from error


def _unpacked(path: Path) -> Iterator[bytes]:
    if str(path) == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    try:
        with ExitStack() as stack:
            source = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            head = source.read(_HEAD_BYTES)
            if archive := _ARCHIVE.match(head):
                yield from _decompressed(_Rejoined(head, source), archive.lastgroup, path)
            else:
                yield head + source.read(CHUNK_BYTES)
                yield from iter(lambda: source.read(CHUNK_BYTES), b"")
    except OSError as error:
        raise file_error("read", display_name(path), error) from error


def _decompressed(packed: "_Rejoined", archive: str | None, path: Path) -> Iterator[bytes]:
    from xopen import xopen

    try:
        with xopen(io.BufferedReader(packed), "rb", threads=0, format=archive) as stream:
            yield from iter(lambda: stream.read(CHUNK_BYTES), b"")
        # Cut between two blocks, as a killed bgzip leaves it, the file is still valid gzip.
        if _BGZIP.match(packed.head) and packed.tail != _BGZIP_END:
            raise EOFError("bgzip's closing block is missing")
    except Exception as error:  # each decompressor has error types of its own
        message = f"{display_name(path)}: the {archive} archive is damaged or cut short ({error})"
        raise InputError(message) from error


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek. It keeps its last ones."""

    def __init__(self, head: bytes, source: IO[bytes]) -> None:
        self.head, self.tail = head, b""
        self._unread, self._source = io.BytesIO(head), source

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread.read(len(buffer)) or self._source.read(len(buffer))
        buffer[: len(data)] = data
        self.tail = (self.tail + data)[-len(_BGZIP_END) :]
        return len(data)
