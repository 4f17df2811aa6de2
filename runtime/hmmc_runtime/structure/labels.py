"""Finding a label by its name."""

from hmmc_runtime.errors import InputError, suggest
from hmmc_runtime.structure.blueprint import Blueprint


class LabelIndex:
    """Finds a label by `name` or `set:name`. The first set that has a name takes it."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._names = [label for labels in blueprint.label_sets for label in labels.labels]
        self._exact: dict[str, tuple[int, int]] = {}
        for number, label_set in enumerate(blueprint.label_sets):
            for index, label in enumerate(label_set.labels):
                self._exact.setdefault(label, (number, index))
                self._exact.setdefault(f"{label_set.name}:{label}", (number, index))
        self._folded = {name.casefold(): found for name, found in reversed(self._exact.items())}

    def knows(self, name: str) -> bool:
        return name.casefold() in self._folded

    def find(self, name: str, place: str = "") -> tuple[int, int]:
        """The label's set, and its index there."""
        if not self.knows(name):
            raise InputError(f"{place}unknown label {name!r}: {suggest(name, self._names)}")
        return self._exact.get(name) or self._folded[name.casefold()]
