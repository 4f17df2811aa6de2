"""The names of many records, kept as lines of text in a store."""

import array
import itertools
import operator
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from hmmc_runtime.io.store import Store

_PAGE = 64  # only the first name of each page has its place noted
_AT_ONCE = 1 << 14


class Names(Sequence[str]):
    """It compares, slices and pickles as a list."""

    def __init__(self, memory: int) -> None:
        self._lines = Store(np.uint8, memory)
        self._page_starts = array.array("q")
        self._n_stored = 0
        self._waiting: list[str] = []
        self._with_newlines: dict[int, str] = {}  # which no line can hold
        self._last_page: tuple[int, list[str]] = (-1, [])

    def append(self, name: str) -> None:
        """A record without a name is called after its number."""
        if "\n" in name:
            self._with_newlines[len(self)], name = name, ""
        self._waiting.append(name)
        if len(self._waiting) == _AT_ONCE:
            self._store_waiting()

    def append_lines(self, lines: bytes) -> None:
        """Names in UTF-8, each followed by a newline."""
        self._store_waiting()
        self._store(lines)

    def finished(self) -> Sequence[str]:
        """A plain list, if they are few. Call it before any name is read."""
        self._store_waiting()
        self._lines.flush()
        self._last_page = (-1, [])
        return self if len(self) > _AT_ONCE else self[:]

    def _store_waiting(self) -> None:
        if self._waiting:
            self._store("\n".join([*self._waiting, ""]).encode(errors="surrogatepass"))
            self._waiting.clear()

    def _store(self, lines: bytes) -> None:
        ends = np.flatnonzero(np.frombuffer(lines, np.uint8) == ord("\n"))
        starts = self._lines.length + np.append(0, ends + 1)[:-1]
        self._page_starts.extend(starts[-self._n_stored % _PAGE :: _PAGE].tolist())
        self._lines.append(lines)
        self._n_stored += len(ends)

    def _between(self, first: int, stop: int) -> list[str]:
        if first >= stop:
            return []
        starts, end_page = self._page_starts, -(-stop // _PAGE)
        end = starts[end_page] if end_page < len(starts) else self._lines.length
        text = str(self._lines.read(starts[first // _PAGE], end).data, "utf-8", "surrogatepass")
        names = text.split("\n")[first % _PAGE : first % _PAGE + stop - first]
        if all(names):
            return names
        odd = self._with_newlines
        return [name or odd.get(i) or f"seq{i + 1}" for i, name in enumerate(names, first)]

    def __len__(self) -> int:
        return self._n_stored + len(self._waiting)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        chosen = range(self._n_stored)[index]
        if isinstance(chosen, int):
            return self._page(chosen // _PAGE)[chosen % _PAGE]
        if not chosen:
            return []
        low, high = sorted((chosen[0], chosen[-1]))
        if low // _PAGE == high // _PAGE:
            return self._page(low // _PAGE)[low % _PAGE : high % _PAGE + 1][:: chosen.step]
        return self._between(low, high + 1)[:: chosen.step]

    def _page(self, number: int) -> list[str]:
        if (last := self._last_page)[0] != number:
            names = self._between(number * _PAGE, min((number + 1) * _PAGE, self._n_stored))
            last = self._last_page = number, names
        return last[1]

    def __iter__(self) -> Iterator[str]:
        runs = (self[at : at + _AT_ONCE] for at in range(0, len(self), _AT_ONCE))
        return itertools.chain.from_iterable(runs)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | Names):
            return NotImplemented
        return len(self) == len(other) and all(map(operator.eq, self, other))

    def __repr__(self) -> str:
        return f"<{len(self):,} names: {', '.join(self[:3])}, ...>"

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (), None, iter(self)
