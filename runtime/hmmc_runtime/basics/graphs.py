"""Searching a graph."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from typing import TypeVar

Node = TypeVar("Node")


def neighbours_of(edges: Iterable[tuple[Node, Node]]) -> dict[Node, list[Node]]:
    following = defaultdict(list)
    for source, target in edges:
        following[source].append(target)
    return following


def spread(
    origins: Iterable[Node], neighbours: Mapping[Node, list[Node]], barred: Container[Node] = ()
) -> set[Node]:
    """The origins, and every node to which a way leads from them that enters no barred one."""
    waiting = list(found := set(origins))
    while waiting:
        new = {node for node in neighbours.get(waiting.pop(), ()) if node not in barred} - found
        found |= new
        waiting += new
    return found


def reached(origins: Iterable[Node], edges: Iterable[tuple[Node, Node]]) -> set[Node]:
    return spread(origins, neighbours_of(edges))
