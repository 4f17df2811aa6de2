"""The errors and warnings that users see. Each names a place, a cause and, if it can, a fix."""

import difflib
import importlib
import logging
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hmmc_runtime.pickles import reduce_error

log = logging.getLogger("hmmc")


class HmmcError(Exception):
    """A fault in the input or the environment, as opposed to a bug in hmmc."""

    __reduce__ = reduce_error


class InputError(HmmcError, ValueError):
    """A file, sequence or argument cannot be used."""


class ImpossibleRecordError(InputError):
    """The model has no path for a record."""


class UnsoundRowError(InputError):
    """Transitions that vary along a record are no distribution at some position."""


class UnknownSymbolError(InputError):
    """A cell holds none of its column's symbols."""

    column, text = "", ""


class BudgetError(InputError):
    """A job cannot fit the memory budget."""

    needed = 0  # bytes, for its tables


class BuildError(HmmcError, RuntimeError):
    """The generated C could not be compiled or loaded."""


class MissingExtraError(HmmcError, ImportError):
    """An optional library is not installed."""


class HmmcWarning(UserWarning):
    """Something that is allowed, but may not be what the user meant."""

    __reduce__ = reduce_error


def warn(message: str) -> None:
    warnings.warn(message, HmmcWarning, stacklevel=3)


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """The fix for an unknown name: the closest known one, or `otherwise`, or a list of them."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    if close := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[close[0]]!r}?"
    return otherwise or f"choose from {listing(names)}"


def listing(names: Iterable[str], most: int = 8, total: int = 0) -> str:
    """`total` is how many there are, if `names` are only the first."""
    quoted = [repr(name) for name in names]
    total = max(total, len(quoted))
    rest = f" and {total - most} more" if total > most else ""
    return ", ".join(quoted[:most]) + rest


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def file_error(action: str, path: Path | str, error: OSError) -> InputError:
    return InputError(f"{path}: cannot {action}: {error.strerror or error}")


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {library}, from hmmc's extra {extra!r}: run `pip install {library}`, "
            f'or in hmmc\'s source folder `pip install ".[{extra}]"`'
        ) from error
