"""Reading and checking <duration>. A table becomes a distribution, named after its state."""

import re

from hmmc.language import limits
from hmmc.language.attributes import Attributes, parse_count
from hmmc.language.faults import BadTextError, Faults
from hmmc.language.holes import Holes
from hmmc.language.spec import Distribution, Duration, Spec, Training
from hmmc.language.tables import TableShape, read_table
from hmmc.language.tree import Element, own_text

_FORMS = 'write <duration min="50"/>, or the probabilities of 1, 2, 3... as in <duration>0 0.4 0.6'


class DurationReader:
    def __init__(self, read: Attributes, holes: Holes) -> None:
        self._read, self._holes = read, holes
        self.tables: list[Distribution] = []

    def duration(self, state: Element, name: str, inherited: Training) -> Duration | None:
        if (element := self._read.single(state, "duration")) is None:
            return None
        read, text = self._read, own_text(element).strip()
        if bool(text) == (element.get("min") is not None):
            has = "both a min and values" if text else "neither a min nor values"
            read.fault(element, f"the duration of {name!r} has {has}", f"{_FORMS}</duration>")
            return None
        if not text:
            return Duration(read.place(element), read.get(element, "min", _parse_least, 1), None)
        if table := self._table(element, f"{name}.duration", text, inherited):
            self.tables.append(table)
        return Duration(read.place(element), 1, table.name if table else None)

    def _table(
        self, element: Element, name: str, text: str, inherited: Training
    ) -> Distribution | None:
        read, named = self._read, re.findall(r"(?<!\S)([0-9]{1,9})\s*=", text)
        size = max(map(int, named), default=1) if "=" in text else len(text.split())
        if text.lower() == "uniform":
            read.fault(element, "'uniform' does not say how long a stay can be", "list the values")
            return None
        if size > limits.DURATION_VALUES:
            cause = f"a table of durations has at most {limits.DURATION_VALUES:,} values"
            read.fault(element, cause, "use a min, and a transition of the state to itself")
            return None

        def index_of(word: str) -> int:
            if not (re.fullmatch("[0-9]{1,9}", word) and int(word)):
                raise BadTextError(f"{word[:40]!r} is not a duration", "count from 1")
            return int(word) - 1

        shape = TableShape("distribution", name, size, max(size, 1), index_of)
        values, over = read_table(element, shape, read, self._holes), map(str, range(1, size + 1))
        training = read.training(element, inherited)
        return Distribution(read.place(element), name, tuple(over), values, training, True)


def _parse_least(text: str) -> int:
    if not (least := parse_count(text)):
        raise BadTextError("a state that is entered reads at least once", "write 1 or more")
    return least


def check_durations(spec: Spec, faults: Faults) -> None:
    sizes = {table.name: len(table.over) for table in spec.distributions}
    letters, total = {emission.name: emission.letters for emission in spec.emissions}, 0
    for state in spec.states:
        if (duration := state.duration) is None:
            continue
        if state.emit is None:
            cause = f"state {state.name!r} is silent, so it has no duration"
            faults.add(duration.place, cause, 'give it emit="...", or remove the duration')
        for edge in (e for e in state.edges if duration.table and e.target == state.name):
            cause = f"the table of durations says how long {state.name!r} stays, so it cannot loop"
            faults.add(edge.place, cause, 'remove this transition, or use <duration min="..."/>')
        total += sizes.get(duration.table or "", duration.least) * letters.get(state.emit or "", 0)
        if total > limits.DURATION_LETTERS:
            cause = f"the durations add up to more than {limits.DURATION_LETTERS:,} letters"
            faults.add(duration.place, cause, "shorten them")
            return
