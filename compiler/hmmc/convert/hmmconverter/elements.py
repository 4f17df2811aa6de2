"""Access to the dialect's XML that remembers what was asked for, so as to warn of the rest."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from hmmc.convert.hmmconverter.dialect import Family, FileName
from hmmc.language.attributes import Attributes, Default, Value, parse_flag, parse_name
from hmmc.language.faults import BadTextError, Faults
from hmmc.language.formula import NAME, Reference, parse_formula
from hmmc.language.tree import Element
from hmmc_runtime.errors import suggest
from hmmc_runtime.structure.formulas import FUNCTIONS, Program

_MOST_WARNINGS = 20


def parse_id(text: str) -> str:
    if not re.fullmatch(r"[^\s.]+", parse_name(text)):
        raise BadTextError(f"{text[:40]!r} cannot be an id", "write one word with no dot")
    return text


def index_in(family: Family, text: str) -> int:
    found = re.fullmatch(rf"{re.escape(family.id)}\.([0-9]{{1,18}})", text)
    if found and int(found[1]) < family.size:
        return int(found[1])
    known = f"choose from {family.name(0)} to {family.name(family.size - 1)}"
    raise BadTextError(
        f"there is no {text[:40]!r}", known if family.size else "declare it: there are none yet"
    )


def respell(text: str, family: Family, spelling: Callable[[int], str]) -> str:
    """A formula with the family's members spelled anew."""
    member = rf"(?<![\w.]){re.escape(family.id)}\.[0-9]++(?![\w.])"
    return re.sub(member, lambda match: spelling(index_in(family, match[0])), text)


def spellable(family: Family) -> Family:
    """The family under an id that hmmc's formulas can hold."""
    return family if NAME.fullmatch(family.id) else Family("p", family.size)


def parse_exp(family: Family, text: str) -> Program:
    plain = spellable(family)
    formula = parse_formula(respell(text, family, plain.name))
    if "^" in text or re.search(rf"\b({'|'.join(FUNCTIONS)})\s*\(", text):
        raise BadTextError("HMMConverter has no powers or functions", "use only + - * /")
    return tuple(
        index_in(plain, str(token)) if isinstance(token, Reference) else token for token in formula
    )


class Elements(Attributes):
    def __init__(self, file: str, faults: Faults) -> None:
        super().__init__(file, faults)
        self._used: set[Element] = set()
        self._asked_tags: dict[Element, list[str]] = defaultdict(list)
        self._asked_attributes: dict[Element, list[str]] = defaultdict(list)

    def children(self, parent: Element | None, tag: str, most: int | None = None) -> list[Element]:
        if parent is None:
            return []
        self._asked_tags[parent].append(tag)
        found = [child for child in parent if child.tag == tag][:most]
        self._used.update(found)
        return found

    def child(self, parent: Element | None, tag: str) -> Element | None:
        """Of a repeated element the first counts."""
        return next(iter(self.children(parent, tag, 1)), None)

    def needed_child(self, parent: Element, tag: str) -> Element | None:
        if (child := self.child(parent, tag)) is None:
            self.fault(parent, f"<{parent.tag}> has no <{tag}>", "add one; case matters in names")
        return child

    def get(
        self, element: Element | None, name: str, parse: Callable[[str], Value], default: Default
    ) -> Value | Default:
        if element is None:
            return default
        self._asked_attributes[element].append(name)
        return super().get(element, name, parse, default)

    def need(
        self, element: Element | None, name: str, parse: Callable[[str], Value], default: Default
    ) -> Value | Default:
        """A required attribute. A missing element has been reported already."""
        if element is not None and element.get(name) is None:
            self.fault(element, f"<{element.tag}> has no attribute {name}", f'add {name}="..."')
        return self.get(element, name, parse, default)

    def flag(self, element: Element | None, name: str) -> bool:
        return self.get(element, name, parse_flag, False)

    def name(self, element: Element | None) -> str:
        """Outputs print a name as it stands, with any spaces around it."""
        known = self.need(element, "name", lambda text: text and parse_name(text), None)
        return "" if element is None or known is None else element.get("name", "")

    def index(self, element: Element, family: Family) -> int | None:
        return self.need(element, "idref", partial(index_in, family), None)

    def check_id(self, element: Element, expected: str) -> None:
        if (given := self.need(element, "id", str, expected)) != expected:
            fix = f'write id="{expected}": they are numbered from 0, in the order of the file'
            self.fault(element, f"<{element.tag}> has the id {given[:40]!r}", fix)

    def file_name(
        self, element: Element | None, name: str, needed: bool = False
    ) -> FileName | None:
        text = (self.need if needed else self.get)(element, name, parse_name, "")
        return FileName(self.place(element), text) if element is not None and text else None

    def warn(self, element: Element, message: str) -> None:
        self.faults.warn(self.place(element), message)

    def skip(self, element: Element, reason: str) -> None:
        self._used.update(element.iter())
        self.warn(element, f"<{element.tag}> is ignored: {reason}")

    def warn_of_unused(self, root: Element) -> None:
        messages = []
        for element in root.iter("*"):
            parent = element.getparent()
            if element in self._used:
                messages += [(element, message) for message in self._misspelled(element)]
            elif parent is not None and (parent is root or parent in self._used):
                reason = self._why_unused(element, parent)
                messages.append((element, f"<{element.tag}> is ignored: {reason}"))
        for element, message in messages[:_MOST_WARNINGS]:
            self.warn(element, message)
        if len(messages) > _MOST_WARNINGS:
            self.warn(root, f"{len(messages) - _MOST_WARNINGS:,} more things are ignored")

    def _why_unused(self, element: Element, parent: Element) -> str:
        asked = self._asked_tags[parent]
        if element.tag in asked:
            return "only the first one counts"
        if home := _HOMES.get(element.tag):
            return f"it counts only inside <{home}>"
        if element.tag == "Parameters_training":
            return "HMMConverter reads it only under the name <train_free_parameters>"
        return suggest(element.tag, asked, f"it means nothing inside <{parent.tag}>")

    def _misspelled(self, element: Element) -> list[str]:
        """Unknown attributes are common and harmless, unless they were meant for a known one."""
        asked = self._asked_attributes[element]
        absent = {name.lower(): name for name in asked if element.get(name) is None}
        return [
            f"attribute {name} of <{element.tag}> is ignored: did you mean {absent[close]!r}?"
            for name in map(str, element.attrib)
            if name not in asked
            for close in difflib.get_close_matches(name.lower(), absent, n=1, cutoff=0.8)
        ]


_HOMES = {
    "parameter_training": "sequence_analysis",
    "sequence_decoding": "sequence_analysis",
    "sequence_analysis": "HMMConverter",
    "train_free_parameters": "parameter_training",
    "FreeTransitionParameters": "train_free_parameters",
    "FreeEmissionParameters": "train_free_parameters",
    "GroupTransitions": "train_free_parameters",
    "GroupEmissions": "train_free_parameters",
    "Transition_Probs": "model",
    "Annotation_Labels": "model",
}
