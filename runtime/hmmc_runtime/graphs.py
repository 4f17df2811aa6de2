"""Searching a model's transitions."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeVar

State = TypeVar("State")


def reached(origins: Iterable[State], edges: Iterable[tuple[State, State]]) -> set[State]:
    """The origins, and every state to which the edges lead from them."""
    following = defaultdict(list)
    for source, target in edges:
        following[source].append(target)
    found = list(origins)
    for state in found:
        found += following.pop(state, [])
    return set(found)
