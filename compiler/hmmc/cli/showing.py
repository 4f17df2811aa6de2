"""Commands that make pictures and reports."""

from collections.abc import Callable

COMMANDS: list[tuple[str, Callable[..., None]]] = []
