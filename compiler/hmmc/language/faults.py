"""Faults in a model, gathered so that one run reports them all."""

import difflib
from collections.abc import Iterable
from typing import NamedTuple

from hmmc_runtime.errors import InputError, warn
from hmmc_runtime.pickles import pickled

MOST_SHOWN = 200


@pickled
class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@pickled
class Fault(NamedTuple):
    place: Place
    cause: str
    fix: str

    def __str__(self) -> str:
        return f"{self.place}: error: {self.cause}\n  fix: {self.fix}"


class ModelError(InputError):
    """A model has faults. The message gives each with its file, line and fix."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_SHOWN]]
        if len(self.faults) > MOST_SHOWN:
            lines.append(f"and {len(self.faults) - MOST_SHOWN} more errors")
        return "\n".join(lines)


def fatal(place: Place, cause: str, fix: str) -> ModelError:
    """The error for a fault past which reading cannot go on."""
    return ModelError(Fault(place, cause, fix))


def closest(name: str, known: Iterable[str]) -> str | None:
    """What a misspelt name probably means."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1)
    return by_folded[close[0]] if close else None


class BadTextError(ValueError):
    """Raised without a place; the caller knows the file and the line."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause)
        self.cause, self.fix = cause, fix


class Faults:
    def __init__(self) -> None:
        self._found: dict[Fault, None] = {}
        self.nameless: set[str] = set()  # tags of elements that any unknown name may refer to

    def __len__(self) -> int:
        return len(self._found)

    def add(self, place: Place, cause: str, fix: str) -> None:
        self._found[Fault(place, cause, fix)] = None

    def warn(self, place: Place, message: str) -> None:
        warn(f"{place}: {message}")

    def raise_any(self) -> None:
        if self._found:
            raise ModelError(*sorted(self._found, key=lambda fault: fault.place))
