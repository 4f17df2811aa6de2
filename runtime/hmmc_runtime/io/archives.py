"""Reading a stream that may be compressed."""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

from hmmc_runtime.errors import InputError

_HEAD_BYTES = 16  # enough to know an archive by
_ARCHIVE = re.compile(
    rb"(?P<gz>\x1f(?:\x8b|\Z))"
    rb"|(?P<bz2>BZh[1-9])"
    rb"|(?P<xz>\xfd7zXZ\0)"
    rb"|(?P<zst>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"  # pzstd begins with a skippable frame
)
_BGZIP = re.compile(rb"\x1f\x8b\x08\x04.{8}BC\x02\0(..)", re.DOTALL)  # then its size, less 1
_BGZIP_HEADER, _LONGEST_BLOCK = 18, 1 << 16
_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


def unpacked(source: IO[bytes], name: str, size: int) -> Iterator[bytes]:
    """The content, in chunks of about `size` bytes."""
    head = source.read(_HEAD_BYTES)
    if not (archive := _ARCHIVE.match(head)):
        yield head + source.read(size)
        yield from iter(lambda: source.read(size), b"")
        return
    kind, blocks = archive.lastgroup, _BgzipBlocks()
    packed = _Rejoined(head, source, blocks.follow)
    try:
        yield from _decompressed(io.BufferedReader(packed), kind, size)
        # Cut between two blocks, as a killed bgzip leaves it, the file is still valid gzip.
        if kind == "gz" and blocks.lack_their_end():
            raise EOFError("bgzip's closing block is missing")
    except Exception as error:  # each decompressor has error types of its own
        raise InputError(f"{name}: the {kind} archive is damaged or cut short ({error})") from error


def _decompressed(packed: IO[bytes], kind: str | None, size: int) -> Iterator[bytes]:
    if kind == "bz2":
        from bz2 import BZ2Decompressor

        yield from filter(None, _every_stream(packed, BZ2Decompressor, size))
    elif kind == "xz":
        from lzma import LZMADecompressor

        yield from filter(None, _every_stream(packed, LZMADecompressor, size))
    else:
        from xopen import xopen

        with xopen(packed, "rb", threads=0, format=kind) as stream:
            yield from iter(lambda: stream.read(size), b"")


def _every_stream(packed: IO[bytes], begin: Callable[[], Any], size: int) -> Iterator[bytes]:
    """Python's own readers stop without a word at padding, or at a later stream that is damaged."""
    data = b""
    while data or (data := packed.read(size)):
        if not (data := data.lstrip(b"\0")):
            continue
        decompressor = begin()
        while not decompressor.eof:
            if decompressor.needs_input and not (data := data or packed.read(size)):
                raise EOFError("its last stream has no end")
            yield decompressor.decompress(data, size)
            data = b""
        data = decompressor.unused_data


class _BgzipBlocks:
    """Watches a stream for bgzip's blocks, which plain gzip may follow or precede."""

    def __init__(self) -> None:
        self._tail = b""
        self._next: int | None = 0  # from the tail's end; None after the leading run of blocks
        self._is_open = False  # whether that run still lacks its closing block

    def follow(self, data: bytes) -> None:
        if self._next is not None:
            text, at = self._tail + data, len(self._tail) + self._next
            while block := _BGZIP.match(text, at):
                self._is_open = _size_of(block) != len(_BGZIP_END)
                at += _size_of(block)
            self._next = at - len(text) if at + _BGZIP_HEADER > len(text) else None
        self._tail = (self._tail + data[-_LONGEST_BLOCK:])[-_LONGEST_BLOCK:]

    def lack_their_end(self) -> bool:
        return self._is_open or any(
            block.start() + _size_of(block) == len(self._tail) and _size_of(block) > len(_BGZIP_END)
            for block in _BGZIP.finditer(self._tail)
        )


def _size_of(block: re.Match[bytes]) -> int:
    return int.from_bytes(block[1], "little") + 1


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, source: IO[bytes], observe: Callable[[bytes], None]) -> None:
        self._unread, self._source, self._observe = io.BytesIO(head), source, observe

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread.read(len(buffer)) or self._source.read(len(buffer))
        buffer[: len(data)] = data
        self._observe(data)
        return len(data)
