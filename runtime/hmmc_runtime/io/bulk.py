"""Thousands of short records at a time, without a step of Python for each.

Each function takes whole lines. It gives None for all that is unusual or wrong, which is left to
the readers in sequences.py: they define the formats, and word the errors.
"""

from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Ints, indices
from hmmc_runtime.io.encoder import Encoder
from hmmc_runtime.io.files import decode_name

_NEWLINE, _SPACE = b"\n "
_LONGEST_NAME = 255  # that is found in bulk


class Records(NamedTuple):
    """Whole records, encoded."""

    names: bytes  # a line for each, which may be empty
    codes: bytes
    lengths: Ints


class _Lines:
    def __init__(self, text: bytes, start: int, stop: int) -> None:
        self.text, self.bytes = text, np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(self.bytes[start:stop] == _NEWLINE)
        self.bounds = np.append(start, ends + (start + 1))
        self.leads = self.bytes[self.bounds[:-1]]

    def __len__(self) -> int:
        return len(self.leads)

    def lengths(self, firsts: Ints, stops: Ints) -> Ints:
        """Of runs of lines, without their newlines."""
        return indices(self.bounds[stops] - self.bounds[firsts] - (stops - firsts))

    def joined(self, firsts: Ints, stops: Ints) -> bytes:
        """Runs of lines, with their newlines."""
        starts, ends = self.bounds[firsts], self.bounds[stops]
        if (sizes := ends - starts).min() == sizes.max() > 0:
            return _rows(self.text, starts, int(sizes[0])).tobytes()
        return b"".join(map(self.text.__getitem__, map(slice, starts.tolist(), ends.tolist())))

    def names(self, headers: Ints) -> bytes:
        """A line for the first word of each header."""
        starts, ends = self.bounds[headers] + 1, self.bounds[headers + 1]
        width = min(int((ends - starts).max()), _LONGEST_NAME + 1)
        rows = _rows(self.text, starts, width)
        sizes = (rows <= _SPACE).argmax(axis=1)
        after = self.bytes[starts + sizes]
        if sizes.all() and ((after == _SPACE) | (after == _NEWLINE) | (after == ord("\t"))).all():
            rows[np.arange(len(rows)), sizes] = _NEWLINE
            kept = np.tri(width, dtype=bool).take(sizes, axis=0)
            names: bytes = rows[kept].tobytes()
            if names.isascii():
                return names
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return "".join(name_in(self.text[start:end]) + "\n" for start, end in spans).encode()


def name_in(header: bytes) -> str:
    words = decode_name(header).split(maxsplit=1)
    return words[0] if words else ""


def _rows(text: bytes, starts: Ints, width: int) -> Ints:
    """A copy of that many bytes from each of the ascending starts."""
    if starts[-1] + width > len(text):
        text += bytes(width)
    windows = np.ndarray(len(text) - width + 1, f"V{width}", text, strides=(1,))
    return windows[starts].view(np.uint8).reshape(-1, width)


def fasta_records(text: bytes, start: int, stop: int, encoder: Encoder) -> Records | None:
    """A header begins at `start`, and another at `stop`."""
    lines = _Lines(text, start, stop)
    headers = np.flatnonzero(lines.leads == ord(">"))
    stops = np.append(headers[1:], len(lines))
    letters, lengths = lines.joined(headers + 1, stops), lines.lengths(headers + 1, stops)
    if encoder.star_closes and b"*" in letters:
        is_starred = (lengths > 0) & (lines.bytes[lines.bounds[stops] - 2] == ord("*"))
        if letters.count(b"*") != is_starred.sum():
            return None
        letters, lengths = letters.replace(b"*", b""), lengths - is_starred
    codes = encoder.plain(letters, b"\n")
    return None if codes is None else Records(lines.names(headers), codes, lengths)


def line_records(text: bytes, start: int, stop: int, encoder: Encoder) -> Records | None:
    """One for each line that is not empty."""
    if (codes := encoder.plain(text[start:stop], b"\n")) is None:
        return None
    lengths = np.diff(_Lines(text, start, stop).bounds) - 1
    lengths = lengths[lengths > 0]
    return Records(b"\n" * len(lengths), codes, lengths)


def fastq_records(text: bytes, start: int, encoder: Encoder) -> tuple[Records, int] | None:
    """The whole records from `start` on, and where they end."""
    lines = _Lines(text, start, len(text))
    if len(headers := _fastq_headers(lines.leads)) < 2:
        return None
    headers, stops = headers[:-1], headers[1:]
    pluses = (headers + stops) // 2
    lengths = lines.lengths(headers + 1, pluses)
    tails = lines.bytes[lines.bounds[1:] - 2]
    is_padded = (lines.leads != _NEWLINE) & (np.minimum(lines.leads, tails) <= _SPACE)
    is_padded[headers] = is_padded[pluses] = False
    if is_padded[: stops[-1]].any() or (lengths != lines.lengths(pluses + 1, stops)).any():
        return None
    if (codes := encoder.plain(lines.joined(headers + 1, pluses), b"\n")) is None:
        return None
    return Records(lines.names(headers), codes, lengths), int(lines.bounds[stops[-1]])


def _fastq_headers(leads: Ints) -> Ints:
    """The first line of each whole record, then the line after them, by the lines' first bytes.

    Qualities may begin with @, so a record is taken to have as many lines of them as of letters.
    """
    marked, pluses = np.flatnonzero(leads == ord("@")), np.flatnonzero(leads == ord("+"))
    if not (len(marked) and len(pluses)) or marked[0]:
        return marked[:0]
    period = 2 * int(pluses[0])
    regular = np.arange(0, len(leads) + 1, period)
    firsts = regular[:-1]
    if (leads[firsts] == ord("@")).all() and (leads[firsts + period // 2] == ord("+")).all():
        return regular
    following = np.zeros(len(leads) + 1, np.int64)
    ends = 2 * np.append(pluses, len(leads))[pluses.searchsorted(marked)] - marked
    following[marked] = np.where(ends <= len(leads), ends, 0)
    chain, after = [0], following.tolist()
    while line := after[chain[-1]]:
        chain.append(line)
    return indices(chain)


def text_records(names: list[str], texts: list[str], encoder: Encoder) -> Records | None:
    """Without `names`, they are called after their numbers."""
    lines = "\n".join([*names, ""]) if names else "\n" * len(texts)
    if lines.count("\n") != len(texts):
        return None
    if (codes := encoder.plain("".join(texts).encode(errors="surrogatepass"))) is None:
        return None
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    return Records(lines.encode(errors="surrogatepass"), codes, lengths)
