"""Searching a graph."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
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


def components(uses: Sequence[Iterable[int]]) -> Iterator[tuple[list[int], list[int]]]:
    """The sets of items that users link, in order, each with the indices of its users."""
    edges = [(item, ~user) for user, items in enumerate(uses) for item in items]
    neighbours, done = neighbours_of(edges + [(b, a) for a, b in edges]), set[int]()
    for origin in sorted({item for item, _ in edges}):
        if origin not in done:
            done |= (nodes := spread([origin], neighbours))
            yield sorted(n for n in nodes if n >= 0), sorted(~n for n in nodes if n < 0)
