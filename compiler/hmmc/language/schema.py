"""Holding a tree to hmm.xsd.

libxml2's validator skips the rest of an element after one stray child, and suggests no fix. This
one reads the same file and reports everything. The reader checks the values of attributes.
"""

import functools
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from hmmc.language.faults import Faults
from hmmc.language.tree import Element, own_text, place_of
from hmmc_runtime.errors import listing, suggest

SCHEMA = Path(__file__).with_name("hmm.xsd")
_XS = "{http://www.w3.org/2001/XMLSchema}"
_EDITOR_HINTS = "{http://www.w3.org/2001/XMLSchema-instance}"


@dataclass(frozen=True, slots=True)
class _Rule:
    attributes: tuple[str, ...]
    required: tuple[str, ...]
    children: tuple[str, ...]
    has_text: bool


@functools.cache
def _rules() -> dict[str, _Rule]:
    """By element; each has a type of its own name."""
    schema = etree.fromstring(SCHEMA.read_bytes())
    groups = {group.get("name"): list(group) for group in schema.iterfind(f"{_XS}attributeGroup")}
    rules = {}
    for kind in schema.iterfind(f"{_XS}complexType"):
        attributes = kind.findall(f"{_XS}attribute")
        for group in kind.iterfind(f"{_XS}attributeGroup"):
            attributes += groups[group.get("ref")]
        rules[kind.get("name", "")] = _Rule(
            tuple(attribute.get("name", "") for attribute in attributes),
            tuple(a.get("name", "") for a in attributes if a.get("use") == "required"),
            tuple(child.get("name", "") for child in kind.iter(f"{_XS}element")),
            kind.get("mixed") == "true",
        )
    return rules


def check_structure(element: Element, file: str, faults: Faults) -> None:
    tag, rule, place = element.tag, _rules()[element.tag], place_of(element, file)
    present = [str(name) for name in element.attrib]
    for name in present:
        if name not in rule.attributes and not name.startswith(_EDITOR_HINTS):
            fix = suggest(name, rule.attributes) if rule.attributes else "remove it"
            faults.add(place, f"<{tag}> has no attribute {name!r}", fix)
    for name in rule.required:
        if name not in present:
            faults.add(place, f"<{tag}> lacks the attribute {name!r}", f'add {name}="..."')
    if not rule.has_text and (text := own_text(element).strip()):
        faults.add(
            place,
            f"<{tag}> holds the text {text[:40]!r}",
            "remove it, or put it in a <!-- comment -->",
        )
    for child in element.iterchildren(etree.Element):
        if child.tag in rule.children:
            check_structure(child, file, faults)
            continue
        homes = [f"<{name}>" for name, other in _rules().items() if child.tag in other.children]
        fix = f"move it into {' or '.join(homes)}" if homes else "remove it"
        if rule.children and not homes:
            fix = suggest(child.tag, rule.children, f"<{tag}> holds {listing(rule.children)}")
        faults.add(place_of(child, file), f"<{child.tag}> cannot stand in <{tag}>", fix)
