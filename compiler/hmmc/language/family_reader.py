"""Reading <column> elements, and the families within an <emission>."""

import re
from collections.abc import Iterator

import numpy as np

from hmmc.language import limits
from hmmc.language.attributes import Attributes, parse_flag
from hmmc.language.faults import BadTextError
from hmmc.language.formula import Formula, parse_formula, vanishes
from hmmc.language.holes import Holes
from hmmc.language.spec import Column, Component, Hole, Numbers, Training
from hmmc.language.sums import rescaled_row
from hmmc.language.tree import Element
from hmmc_runtime.errors import counted, listing, suggest
from hmmc_runtime.families import FAMILIES, Family
from hmmc_runtime.structure.blueprint import LETTER_COLUMN

TAGS = [name for name in FAMILIES if name not in ("joint-normal", "given-log")]

# White space parts two entries, unless it stands beside an operator or within brackets.
_WITHIN_FORMULA = re.compile(r"(?<=[-+*/(])\s+|\s+(?=[*/)]|[-+]\s)")
_LIKE_NUMBER = re.compile(r"[-+]?[0-9.][-+0-9.eE]*")


def read_columns(
    named: list[tuple[Element, str]], read: Attributes, has_letters: bool
) -> tuple[Column, ...]:
    columns = []
    for element, name in named:
        symbols = tuple(element.get("symbols", "").split())
        if name.split() != [name]:
            fix = "write _ for it; --column can map any header to the name"
            read.fault(element, f"the column name {name!r} holds white space", fix)
        elif name == LETTER_COLUMN and has_letters:
            read.fault(element, f"{name!r} is where a table has the letters", "rename the column")
        if element.get("symbols") is not None and not 0 < len(set(symbols)) == len(symbols):
            cause = f"column {name!r} needs distinct symbols"
            read.fault(element, cause, 'list each once, as in symbols="AA AB BB"')
        columns.append(Column(read.place(element), name, symbols))
    return tuple(columns)


class FamilyReader:
    """For one emission. Its plain numbers gather in `numbers`, and become holes."""

    def __init__(
        self, read: Attributes, holes: Holes, columns: tuple[Column, ...], emission: str
    ) -> None:
        self._read, self._holes, self._emission = read, holes, emission
        self._columns = {column.name: column for column in columns}
        self._modelled: set[str] = set()
        self.numbers = Numbers([], [])

    def components(self, element: Element, parent: Training) -> Iterator[Component]:
        """One for each column, or one for all that are joint. None after a fault."""
        read, n_faults = self._read, len(self._read.faults)
        kind, training = self._kind(element), read.training(element, parent)
        names = element.get("of", "").split()
        self._check_columns(element, kind, names)
        helpers, fixed = self._helpers(element, kind, len(names)), self._fixed(element, kind)
        if len(read.faults) > n_faults or not names or not self._columns.keys() >= set(names):
            return
        groups = [names] if kind.name == "joint-normal" else [[name] for name in names]
        families = [kind(len(self._columns[group[0]].symbols or group)) for group in groups]
        texts = {name: self._entries(element, name, families) for name in kind.attributes}
        if len(read.faults) > n_faults or not all(texts.values()):
            return
        spelled: dict[str, list[str]] = {name: [] for name in texts}
        for group, family, helper in zip(groups, families, helpers, strict=False):
            entries: list[Formula | int] = []
            held: list[Formula] = []
            for name in texts:
                own = texts[name][len(spelled[name]) :][: family.owners.count(name)]
                is_free = training.free and name not in fixed
                found, marks = self._attribute(element, family, name, own, is_free)
                entries += found
                held += [entry for entry in found if not (is_free or isinstance(entry, int))]
                spelled[name] += marks
            place, pseudocount = read.place(element), training.pseudocount
            yield Component(
                place, family, tuple(group), helper, tuple(entries), pseudocount, tuple(held)
            )
        for name, marks in spelled.items():
            element.set(name, _respelled(element.get(name, ""), texts[name], marks))

    def _kind(self, element: Element) -> type[Family]:
        if element.tag == "given" and self._read.get(element, "log", parse_flag, False):
            return FAMILIES["given-log"]
        if element.tag == "normal":
            is_joint = element.get("covariance") is not None
            if is_joint == (element.get("sd") is not None):
                fix = 'give sd="..." for independent columns, or covariance="..." for joint ones'
                self._read.fault(element, "<normal> needs one of sd and covariance", fix)
            elif is_joint and len(element.get("of", "").split()) > limits.JOINT_COLUMNS:
                cause = f"more than {limits.JOINT_COLUMNS} columns are joint"
                self._read.fault(element, cause, "divide them among several <normal>")
            return FAMILIES["joint-normal" if is_joint else "normal"]
        return FAMILIES[element.tag]

    def _known(self, element: Element, name: str) -> Column | None:
        if name not in self._columns and "column" not in self._read.faults.nameless:
            fix = suggest(name, self._columns, f'declare it with <column name="{name}"/>')
            if self._columns.keys() >= set(name.strip(",").split(",")):
                fix = "separate the names by spaces"
            self._read.fault(element, f"<{element.tag}> reads unknown column {name!r}", fix)
        return self._columns.get(name)

    def _check_columns(self, element: Element, kind: type[Family], names: list[str]) -> None:
        fault = self._read.fault
        if not names and element.get("of") is not None:
            fault(element, f"<{element.tag}> is of no column", 'name one, as in of="reads"')
        for name in names:
            column = self._known(element, name)
            if column and column.symbols and kind.reads != "symbol":
                fault(element, f"column {name!r} has symbols, not numbers", "use <categorical>")
            elif column and not column.symbols and kind.reads == "symbol":
                fault(element, f"column {name!r} has no symbols", 'give it symbols="..."')
            if name in self._modelled:
                cause = f"emission {self._emission!r} has two distributions for column {name!r}"
                fault(element, cause, "keep one of them")
            self._modelled.add(name)

    def _helpers(self, element: Element, kind: type[Family], size: int) -> list[str | float]:
        """For each column, another's name or a number. One may serve them all."""
        if not kind.helper or (text := element.get(kind.helper)) is None:
            return [1.0] * size
        helpers: list[str | float] = []
        for word in text.split():
            if word not in self._columns and _LIKE_NUMBER.fullmatch(word):
                helpers.append(self._constant_helper(element, kind, word))
                continue
            if (column := self._known(element, word)) and column.symbols:
                cause = f"column {word!r} has symbols, so it cannot be the {kind.helper}"
                self._read.fault(element, cause, "name a column of numbers")
            helpers.append(word)
        if len(helpers) not in (1, size):
            cause = f"{kind.helper} has {counted(len(helpers), 'entry', 'entries')}"
            each = f", or one for each of the {size} columns" if size > 1 else ""
            self._read.fault(element, cause, f"give one{each}")
        return helpers * size if len(helpers) == 1 else helpers

    def _constant_helper(self, element: Element, kind: type[Family], word: str) -> float:
        if kind.helper != "trials":
            fix = f"name a column, or multiply the {next(iter(kind.attributes))} by it"
            self._read.fault(element, f"the {kind.helper} cannot be the number {word}", fix)
        elif word.isdigit() and len(word) < 16 and int(word):
            return float(word)
        else:
            fix = "write a whole number from 1, or name a column"
            self._read.fault(element, f"there cannot be {word} trials", fix)
        return 1.0

    def _fixed(self, element: Element, kind: type[Family]) -> list[str]:
        names = element.get("fix", "").split() if kind.attributes else []
        for name in (name for name in names if name not in kind.attributes):
            fix = f"choose from {listing(kind.attributes)}{', with spaces between' * (',' in name)}"
            self._read.fault(element, f"<{element.tag}> has no {name!r} to fix", fix)
        return names

    def _entries(self, element: Element, name: str, families: list[Family]) -> list[str]:
        """The text of each, which is empty if the attribute is absent."""
        if (text := element.get(name)) is None:
            return []
        size = sum(family.owners.count(name) for family in families)
        hidden = _WITHIN_FORMULA.sub(lambda space: "_" * len(space[0]), text)
        texts = [text[slice(*entry.span())] for entry in re.finditer(r"\S+", hidden)]
        if len(texts) != size:
            each = {"covariance": "row by row", "p": "one for each column or symbol"}
            cause = f"{name} of <{element.tag}> has {counted(len(texts), 'entry', 'entries')}"
            self._read.fault(
                element, cause, f"give {size}, {each.get(name, 'one for each column')}"
            )
        return texts

    def _attribute(
        self, element: Element, family: Family, name: str, texts: list[str], is_free: bool
    ) -> tuple[list[Formula | int], list[str]]:
        """Each entry as a formula or as its place among the numbers, and its text in the file."""
        formulas = [self._formula(element, name, text) for text in texts]
        plain = [f[0] if len(f) == 1 and isinstance(f[0], float) else None for f in formulas]
        values, size = [value or 0.0 for value in plain], family.width
        # Where a matrix is symmetric, both of its entries are one number.
        twins = [min(i, i % size * size + i // size) for i in range(len(texts))]
        twins = twins if name == "covariance" else list(range(len(texts)))
        for i, twin in enumerate(twins):
            is_close = None not in (plain[i], plain[twin]) and np.isclose(
                values[i], values[twin], 1e-9, 0
            )
            if formulas[i] != formulas[twin] and not is_close:
                cause = f"the covariance is not symmetric: {texts[twin]} stands opposite {texts[i]}"
                self._read.fault(element, cause, "make the two equal")
        if family.reads == "symbol":
            if None in plain:  # as in a row of transitions, its numbers are then constants
                return list(formulas), texts
            what = f"the values of p in emission {self._emission!r}"
            values = rescaled_row(values, what, self._read.place(element), self._read.faults)
        entries: list[Formula | int] = []
        marks = []
        for i, (formula, number, text) in enumerate(zip(formulas, plain, texts, strict=True)):
            if twins[i] < i or number is None:
                entries.append(entries[twins[i]] if twins[i] < i else formula)
            else:
                entries.append(len(self.numbers.values))
                self.numbers.values.append(values[i])
                self.numbers.free.append(is_free)
            if isinstance(index := entries[-1], int) and number is not None:
                text = self._holes.cut(Hole("family", self._emission, index, 1, text, [number]))
            marks.append(text)
        return entries, marks

    def _formula(self, element: Element, name: str, text: str) -> Formula:
        """Empty after a fault."""
        try:
            if text.endswith((",", ";")):
                raise BadTextError(
                    f"{text[:40]!r} ends with {text[-1]!r}", "separate entries by spaces"
                )
            formula = parse_formula(text)
        except BadTextError as error:
            self._read.fault(
                element, f"attribute {name} of <{element.tag}>: {error.cause}", error.fix
            )
            return ()
        if vanishes(text):
            self._read.warn_of_vanishing(self._read.place(element), text)
        return formula


def _respelled(text: str, entries: list[str], marks: list[str]) -> str:
    """The author's spacing stays."""
    parts = []
    for entry, mark in zip(entries, marks, strict=True):
        before, _, text = text.partition(entry)
        parts += [before, mark]
    return "".join(parts) + text
