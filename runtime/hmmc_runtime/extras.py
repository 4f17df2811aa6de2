"""Optional libraries."""

import importlib
from typing import Any

from hmmc_runtime.errors import HmmcError


class MissingExtraError(HmmcError, ImportError):
    """An optional library is not installed."""


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {library}, from hmmc's extra {extra!r}: run `pip install {library}`, "
            f'or in hmmc\'s source folder `pip install ".[{extra}]"`'
        ) from error
