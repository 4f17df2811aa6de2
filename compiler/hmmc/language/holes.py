"""Cutting a model file open at its numbers, so that trained values can be written back into it."""

import secrets

from lxml import etree

from hmmc.language.spec import Hole
from hmmc.language.tree import Element


class Holes:
    def __init__(self) -> None:
        self._mark = f"@{secrets.token_hex(8)}@"  # no author's text holds this
        self._holes: list[Hole] = []

    def cut(self, hole: Hole) -> str:
        """The text to put in the tree in place of the hole's spelling."""
        self._holes.append(hole)
        return f"{self._mark}{len(self._holes) - 1}{self._mark}"

    def document(self, root: Element) -> tuple[str | Hole, ...]:
        nodes = [*reversed(list(root.itersiblings(preceding=True))), root, *root.itersiblings()]
        text = "".join(
            etree.tostring(node, encoding="unicode", with_tail=False) + "\n" for node in nodes
        )
        return tuple(
            self._holes[int(part)] if i % 2 else part
            for i, part in enumerate(text.split(self._mark))
        )
