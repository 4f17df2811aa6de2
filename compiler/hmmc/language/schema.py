"""Holding a tree to hmm.xsd.

libxml2's validator skips the rest of an element after one stray child, and suggests no fix. This
one reads the same file and reports everything. The reader checks the values of attributes.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from hmmc.language.faults import Faults, Place, closest
from hmmc.language.tree import Element, own_text, place_of
from hmmc_runtime.errors import listing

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
    """Each fault is also mended in the tree where that is possible, so that it leads to no more."""
    rule, place = _rules()[element.tag], place_of(element, file)
    _check_attributes(element, rule, place, faults)
    if not rule.has_text and (text := own_text(element).strip()):
        fix = "remove it, or put it in a <!-- comment -->"
        faults.add(place, f"<{element.tag}> holds the text {text[:40]!r}", fix)
    for child in list(element.iterchildren(etree.Element)) if len(element) else ():
        if child.tag in rule.children or _mend_stray(element, child, place_of(child, file), faults):
            check_structure(child, file, faults)


def _check_attributes(element: Element, rule: _Rule, place: Place, faults: Faults) -> None:
    present = list(map(str, element.keys()))
    if tuple(present) == rule.required:  # by far the commonest case, in a big model
        return
    strays = [n for n in present if n not in rule.attributes and not n.startswith(_EDITOR_HINTS)]
    missing = [name for name in rule.required if name not in present]
    for name in strays:
        absent = [each for each in rule.attributes if element.get(each) is None]
        meant = _meant(name, absent) or (missing[0] if len(missing) == len(strays) else None)
        fix = f"choose from {listing(rule.attributes)}" if rule.attributes else "remove it"
        if meant:
            fix = f"did you mean {meant!r}?"
            element.set(meant, element.get(name, ""))
            missing = [each for each in missing if each != meant]
        faults.add(place, f"<{element.tag}> has no attribute {name!r}", fix)
        strays = strays[1:]
    for name in missing:
        faults.add(place, f"<{element.tag}> lacks the attribute {name!r}", f'add {name}="..."')


def _mend_stray(parent: Element, child: Element, place: Place, faults: Faults) -> bool:
    """Report an element that is out of place. True if it now stands where it belongs."""
    allowed, cause = _rules()[parent.tag].children, f"<{child.tag}> cannot stand in <{parent.tag}>"
    if homes := [name for name, rule in _rules().items() if child.tag in rule.children]:
        faults.add(place, cause, f"move it into {' or '.join(f'<{home}>' for home in homes)}")
        if homes == ["hmm"]:
            child.getroottree().getroot().append(child)
        return homes == ["hmm"]
    if meant := _meant(child.tag, allowed):
        faults.add(place, cause, f"did you mean <{meant}>?")
        child.tag = meant
        return True
    fix = f"<{parent.tag}> holds {listing(allowed, len(allowed))}" if allowed else "remove it"
    faults.add(place, cause, fix)
    if "to" in allowed and child.attrib:  # perhaps a transition, to anywhere
        child.clear()
        child.tag = "to"
    return False


def _meant(name: str, known: Sequence[str]) -> str | None:
    alike = (each for each in known if each[:3] == name[:3].lower())
    return closest(name, known) or next(alike, None)
