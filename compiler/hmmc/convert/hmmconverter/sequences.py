"""Reading a sequence file. The records before a bad one can still be used."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from hmmc_runtime import Dataset
from hmmc_runtime.errors import InputError
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.toolkit.parts import BadLetterError, DatasetBuilder, Encoder, read_lines

_HEADER = re.compile(r">\s*+(\S++)\s++([0-9]{1,18})-([0-9]{1,18})(?:\s.*)?", re.DOTALL)
_BLANK = re.compile(r"\s")


@dataclass(frozen=True, slots=True)
class Sequences:
    data: Dataset
    origins: list[int]  # the coordinate of each record's first letter
    error: InputError | None  # what ended the reading early

    def first(self, n: int, error: InputError | None) -> "Sequences":
        data = replace(self.data, names=self.data.names[:n], offsets=self.data.offsets[: n + 1])
        return Sequences(data, self.origins[:n], error)


def read_sequences(path: Path, alphabet: Alphabet, pair: bool, memory: int) -> Sequences:
    reader, error = _Reader(path, alphabet, memory), None
    try:
        reader.read()
        if pair and reader.n_whole % 2:
            raise InputError(f"{reader.header} has no partner: a pair-HMM takes two at a time")
    except InputError as caught:
        error = caught
    n_usable = reader.n_whole - (reader.n_whole % 2 if pair else 0)
    return Sequences(reader.builder.finish(), reader.origins, None).first(n_usable, error)


class _Reader:
    def __init__(self, path: Path, alphabet: Alphabet, memory: int) -> None:
        self._path, self._encoder = path, Encoder(alphabet)
        self.builder = DatasetBuilder(alphabet, memory)
        self.origins: list[int] = []
        self.n_whole = 0
        self.header = ""  # the place and name of the open record
        self._name, self._length, self._promised = "", 0, 0

    def read(self) -> None:
        self.builder.from_source(str(self._path))
        for number, text in read_lines(self._path):
            line = text.strip()
            if not line or (line.startswith("//") and not self.header):
                continue
            if line.startswith(">") or not self.header:
                self._close()
                self._open(f"{self._path}:{number}", line)
            else:
                self._letters(number, line)
        if not self.header:
            raise InputError(f"{self._path}: the file holds no sequence")
        self._close()

    def _open(self, place: str, line: str) -> None:
        header = _HEADER.fullmatch(line)
        if not header or int(header[2]) > int(header[3]):
            raise InputError(
                f"{place}: expected a header with a name and an ascending range, such as "
                f"'>seq1 1-60', found {line[:60]!r}"
            )
        self._name, start = header[1], int(header[2])
        self.header = f"{place}: record {self._name!r}"
        self._length, self._promised = 0, int(header[3]) - start + 1
        self.builder.begin(self._name)
        self.origins.append(start)

    def _letters(self, number: int, line: str) -> None:
        blank = _BLANK.search(line)
        try:
            codes = self._encoder.text(line[: blank.start() if blank else None].encode())
            if blank:
                raise BadLetterError(blank.start(), f"{blank[0]!r} is not in the alphabet")
        except BadLetterError as error:
            raise InputError(
                f"{self._path}:{number}: record {self._name!r}, "
                f"position {self._length + error.index + 1}: {error}"
            ) from None
        self.builder.add_codes(codes)
        self._length += len(line)

    def _close(self) -> None:
        if self._length != self._promised:
            raise InputError(
                f"{self.header} has {self._length} letters, but its range has {self._promised}"
            )
        self.n_whole = len(self.origins)
