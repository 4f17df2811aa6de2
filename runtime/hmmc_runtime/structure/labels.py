"""Finding a label by its name."""

from hmmc_runtime.errors import InputError, suggest
from hmmc_runtime.structure.blueprint import Blueprint

STRAND_ENDINGS = {"+": "_forward", "-": "_reverse"}  # of a label that lies on that strand
ENDING_OF_STRAND = "", STRAND_ENDINGS["+"], STRAND_ENDINGS["-"]  # for 0, 1 and -1


def stem_of(name: str) -> tuple[str, int]:
    """A label without the ending that gives its strand, and that strand."""
    strand = next((strand for strand in (1, -1) if name.endswith(ENDING_OF_STRAND[strand])), 0)
    return name.removesuffix(ENDING_OF_STRAND[strand]), strand


class LabelIndex:
    """Finds a label by `name` or `set:name`. The first set that has a name takes it."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._sets = blueprint.label_sets
        self._names = [label for labels in blueprint.label_sets for label in labels.labels]
        self._exact: dict[str, tuple[int, int]] = {}
        for number, label_set in enumerate(blueprint.label_sets):
            for index, label in enumerate(label_set.labels):
                self._exact.setdefault(label, (number, index))
                self._exact.setdefault(f"{label_set.name}:{label}", (number, index))
        self._folded = {name.casefold(): found for name, found in reversed(self._exact.items())}

    def strands(self, label: tuple[int, int]) -> list[tuple[int, int]]:
        """Itself, and if it lies on a strand, the same on the other."""
        names = self._sets[label[0]].labels
        stem, strand = stem_of(names[label[1]])
        other = stem + ENDING_OF_STRAND[-strand]
        return [label, *([(label[0], names.index(other))] if strand and other in names else [])]

    def knows(self, name: str) -> bool:
        return name.casefold() in self._folded

    def find(self, name: str, place: str = "") -> tuple[int, int]:
        """The label's set, and its index there."""
        if not self.knows(name):
            raise InputError(f"{place}unknown label {name!r}: {suggest(name, self._names)}")
        return self._exact.get(name) or self._folded[name.casefold()]
