"""The one place where users' text files are opened: compression, encodings and line ends."""

import codecs
import collections
import itertools
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.io.archives import unpacked

CHUNK_BYTES = 1 << 20
_CHUNKS_AHEAD = 4
_SNIFFED_BYTES = 1024  # enough to know the encoding and the kind of file by
_BINARY = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet: unpack it, or save it as plain text",
    rb".{257}ustar": "a tar archive: unpack it",
    rb"BAM\x01|CRAM[\x01-\x04]": "BAM or CRAM: convert it with samtools fasta",
    rb"\x26\xfc\x8f\x88": "a bigWig, which can be read only as a track, uncompressed and not piped",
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


def read_chunks(path: Path, file: str = "") -> Iterator[bytes]:
    """The file as UTF-8 with \\n line ends, in chunks that end with a line wherever they can.

    Failing that a chunk ends with a word, or at least with a whole character. Errors call
    the file by its path, unless it is a copy of another `file`.
    """
    rest, file = b"", file or display_name(path)
    for chunk in _as_utf8(_content(path, file), file):
        if cut := chunk.rfind(b"\n") + 1:
            text, rest = b"".join((rest, memoryview(chunk)[:cut])), chunk[cut:]
        else:
            cut = _cut_within_line(text := rest + chunk)
            text, rest = text[:cut], text[cut:]
        if text := _tidied(text):
            yield text
    if rest:
        yield _tidied(rest)


def read_ahead(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The same, but those of a big file are read and unpacked in a thread of their own.

    It is not for a pipe, where that thread might wait for ever.
    """
    yield from itertools.islice(chunks, _CHUNKS_AHEAD)
    if not (chunk := next(chunks, b"")):
        return
    pool = ThreadPoolExecutor(1, "hmmc-read")
    try:
        coming = collections.deque(pool.submit(next, chunks, b"") for _ in range(_CHUNKS_AHEAD))
        yield chunk
        while chunk := coming.popleft().result():
            coming.append(pool.submit(next, chunks, b""))
            yield chunk
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def read_lines(path: Path, file: str = "") -> Iterator[tuple[int, str]]:
    """Numbered lines, without their ends."""
    return enumerate(map(decode_name, split_lines(read_chunks(path, file))), start=1)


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


def _as_utf8(chunks: Iterator[bytes], file: str) -> Iterator[bytes]:
    first = b""
    while len(first) < _SNIFFED_BYTES and (chunk := next(chunks, b"")):
        first += chunk
    encoding = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    if encoding is None and first[:2].count(0) == 1 and first[2:4].count(0) < 2:
        encoding = "utf-16-le" if first[0] else "utf-16-be"
    if encoding is None:
        for pattern, kind in _BINARY.items():
            if re.match(pattern, first, re.DOTALL):
                raise InputError(f"{file}: this is {kind}")
        yield first
        yield from chunks
        return
    try:
        for text in codecs.iterdecode(itertools.chain([first], chunks), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(f"{file}: the text is not valid {encoding}") from error


def _content(path: Path, file: str) -> Iterator[bytes]:
    if str(path) == "-" and sys.stdin is None:
        raise InputError("standard input is closed")
    try:
        with ExitStack() as stack:
            source = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            yield from unpacked(source, file, CHUNK_BYTES)
    except OSError as error:
        raise file_error("read", file, error) from error
