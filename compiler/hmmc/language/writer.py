"""Writing a native model file, for models that come from elsewhere."""

import re
from collections.abc import Iterable

from lxml import etree

from hmmc.language.reader import VERSION
from hmmc.language.tree import Element
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError

Attribute = str | float | bool | None  # None leaves it out

_LAST_LINE = 65_535  # that libxml2 can store


def _spelled(value: Attribute) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def add(parent: Element, tag: str, text: str | None = None, **attributes: Attribute) -> Element:
    """In an attribute's name, _ stands for - and a final _ for nothing."""
    named = {
        name.rstrip("_").replace("_", "-"): _spelled(v)
        for name, v in attributes.items()
        if v is not None
    }
    try:
        element = etree.SubElement(parent, tag, named)
        element.text = text
    except ValueError:
        raise InputError(f"<{tag}> cannot hold control characters: {named or text!r}") from None
    return element


def new_model(name: str, description: str = "", sequences: int = 1) -> Element:
    root = add(
        etree.Element("file"),
        "hmm",
        name=name,
        version=VERSION,
        sequences=sequences if sequences > 1 else None,
    )
    if description:
        add(root, "description", description)
    return root


def add_transitions(row: Element, targets: Iterable[tuple[str, float]]) -> None:
    """A zero is left out, which makes the kernel smaller."""
    for target, probability in targets:
        if probability:
            add(row, "to", state=target, p=float(probability))


def numbers(values: Floats) -> str:
    return " ".join(map(repr, values.ravel().tolist()))


def add_comment(parent: Element, text: str) -> None:
    """What XML forbids in a comment is left out."""
    printable = "".join(filter(str.isprintable, text))
    parent.append(etree.Comment(f" {re.sub('--+', '-', printable)} "))


def set_line(element: Element, line: int) -> None:
    """The line that a fault in the element is reported at."""
    element.sourceline = min(line, _LAST_LINE)  # type: ignore[assignment]  # the stubs lack its type


def to_bytes(root: Element) -> bytes:
    etree.indent(root)
    return etree.tostring(root, encoding="utf-8") + b"\n"
