"""Native names for the dialect's things, whose own names may repeat or hold spaces."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from hmmc.convert.hmmconverter.dialect import Job, Source
from hmmc.language.names import RESERVED


def _distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    used, result = set(taken), []
    for name in names:
        while name in used:
            name += "_"
        used.add(name)
        result.append(name)
    return result


class Names:
    def __init__(self, job: Job) -> None:
        self._model = job.model
        self._counted_apart = {k for states in job.free.tables.values() for k in states or ()}

    @cached_property
    def states(self) -> list[str]:
        """Start and End included. A name that is not unique gets the state's number."""
        own = [state.name.strip() for state in self._model.states[1:-1]]
        uses = Counter([*own, *RESERVED, ""])
        numbered = (n if uses[n] == 1 else f"{n or 'S'}.{k}" for k, n in enumerate(own, 1))
        return ["start", *_distinct(numbered, RESERVED), "end"]

    @cached_property
    def labels(self) -> list[dict[str, str]]:
        """For each set, from a label's own name to one without blanks."""
        sets = [list(dict.fromkeys(each.labels)) for each in self._model.label_sets]
        return [
            dict(zip(own, _distinct("_".join(n.split()) or "_" for n in own), strict=True))
            for own in sets
        ]

    @cached_property
    def _table_shapes(self) -> dict[Source, tuple[int, int]]:
        """A native emission has an x and a y of its own: a table takes those of its first user."""
        return {s.source: (s.x, s.y) for s in reversed(self._model.states) if s.source}

    def shape(self, source: Source) -> tuple[int, int]:
        if source.is_state:
            state = self._model.states[source.number]
            return state.x, state.y
        return self._table_shapes.get(source, (self._model.tables[source.number].dim, 0))

    def emission(self, k: int) -> str | None:
        """That of state k. If it is not the name of the state's source, it is a copy of that."""
        state = self._model.states[k]
        if state.source is None:
            return None
        name = self._model.source_name(state.source)
        if k in self._counted_apart:
            return f"{name}.in.S.{k}"
        fits = (state.x, state.y) == self.shape(state.source)
        return name if fits else f"{name}.x{state.x}.y{state.y}"
