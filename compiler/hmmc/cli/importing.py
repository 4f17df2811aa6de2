"""Commands for models in other formats."""

from collections.abc import Callable

COMMANDS: list[tuple[str, Callable[..., None]]] = []
