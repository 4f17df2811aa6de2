"""What a model's methods return."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, in_tuples, read_only
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.kept_routes import KeptRoute, kept_route
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.errors import InputError
from hmmc_runtime.parameters.slopes import ByNumber
from hmmc_runtime.pickles import pickled, recipe
from hmmc_runtime.route_cache import RouteCache
from hmmc_runtime.structure.blueprint import LETTER_COLUMN, MAIN_LABELS

Key = TypeVar("Key")
Value = TypeVar("Value")


@pickled
class ReadOnly(Mapping[Key, Value]):
    """`fallback` answers for keys that are not listed, or raises KeyError."""

    def __init__(
        self, items: dict[Key, Value], fallback: Callable[[Key], Any] | None = None
    ) -> None:
        if isinstance(fallback, partial):  # in a pickle of release 0.1.0
            fallback = NoTransition(*fallback.args)
        self._items = items
        self._fallback: Callable[[Key], Any] | None = fallback

    def __getitem__(self, key: Key) -> Value:
        return (
            self._fallback(key) if self._fallback and key not in self._items else self._items[key]
        )

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


@pickled
@dataclass(frozen=True, slots=True)
class NoTransition:
    """Answers 0 for any two of these states."""

    states: frozenset[str]

    def __call__(self, key: Any) -> float:
        if not (isinstance(key, tuple) and len(key) == 2 and self.states.issuperset(key)):
            raise KeyError(key)
        return 0.0


def _absent_transition(states: frozenset[str], key: Any) -> float:
    """Pickles of release 0.1.0 name this."""
    return NoTransition(states)(key)


def transitions_in(
    compiled: Compiled, entries: Floats, absent_is_zero: bool = True
) -> Mapping[tuple[str, str], float]:
    transitions = compiled.blueprint.transitions
    names = [*(state.name for state in compiled.blueprint.states), "end", "start"]  # END is -2
    keys = [
        (names[a], names[b]) for a, b in zip(transitions.sources, transitions.targets, strict=True)
    ]
    values = entries[compiled.entry_map.transitions].tolist()
    fallback = NoTransition(frozenset(names)) if absent_is_zero else None
    return ReadOnly(dict(zip(keys, values, strict=True)), fallback)


# For a term's number, a user and one of its columns: what to show of that family.
_Naming = Callable[[int, int, int], Mapping[str, Any]]


def emissions_in(compiled: Compiled, entries: Floats) -> Mapping[str, Any]:
    terms = compiled.entry_map.terms
    numbers = [read_only(term.numbers(entries)) for term in terms]
    return _emissions(
        compiled, entries, lambda t, user, i: terms[t].family.named(numbers[t][user], i)
    )


def counts_in(compiled: Compiled, entries: Floats, counts: Floats, score: float) -> "Counts":
    """What an E-step under these entries found."""
    terms = compiled.entry_map.terms
    numbers = [term.numbers(entries) for term in terms]

    def named(t: int, user: int, column: int) -> Mapping[str, Any]:
        family, sums = terms[t].family, terms[t].sums(counts[len(entries) :])[user]
        total = np.array(family.total(numbers[t][user], sums))
        return {
            "count": float(sums[0]),
            "sum": total if family.reads == "symbol" else total.ravel()[column].item(),
        }

    return Counts(transitions_in(compiled, counts), _emissions(compiled, counts, named), score)


def mappings_of(
    compiled: Compiled, entries: Floats, shown: ByNumber, power: int
) -> tuple[Mapping[str, Any], Mapping[tuple[str, str], float], Mapping[str, Any]]:
    """The model's three mappings, with derivatives (power 1) or standard errors (power -1)."""
    terms = compiled.entry_map.terms
    numbers = [term.numbers(entries) for term in terms]

    def named(t: int, user: int, column: int) -> Mapping[str, Any]:
        own = read_only(shown.numbers[t][user])
        return terms[t].family.named_beside(own, numbers[t][user], column, power)

    return (
        parameters_in(compiled, shown.entries),
        transitions_in(compiled, shown.entries, absent_is_zero=power < 0),
        _emissions(compiled, shown.entries, named),
    )


def _emissions(compiled: Compiled, numbers: Floats, named: _Naming) -> Mapping[str, Any]:
    blueprint = compiled.blueprint
    tables = [read_only(compiled.entry_map.table(numbers, e)) for e in blueprint.emissions]
    found: list[dict[str, Any]] = [
        {LETTER_COLUMN: table} if e.has_letters else {}
        for e, table in zip(blueprint.emissions, tables, strict=True)
    ]
    for t, term in enumerate(compiled.entry_map.terms):
        for user, emission in enumerate(term.emissions):
            for i, column in enumerate(term.example.columns):
                found[emission][blueprint.columns[column].name] = ReadOnly(dict(named(t, user, i)))
    return ReadOnly(
        {
            e.name: ReadOnly(columns) if blueprint.columns else table
            for e, table, columns in zip(blueprint.emissions, tables, found, strict=True)
        }
    )


def parameters_in(compiled: Compiled, values: Floats) -> Mapping[str, Any]:
    named: dict[str, Any] = {}
    outcomes: dict[str, float] = {}
    for group in compiled.blueprint.groups:
        if group.kind == "parameter":
            named[group.name] = float(values[group.first])
        elif group.kind == "distribution":
            own = named[group.name] = read_only(values[group.first : group.first + group.size])
            outcomes |= {
                f"{group.name}[{o}]": p for o, p in zip(group.over, own.tolist(), strict=True)
            }
    return ReadOnly(named, outcomes.__getitem__)


@pickled
@dataclass(frozen=True, slots=True)
class Counts:
    """How often one E-step used each transition and each emitted word, over all records."""

    transitions: Mapping[tuple[str, str], float]
    emissions: Mapping[str, Any]
    log_likelihood: float


@pickled
@dataclass(frozen=True, slots=True)
class Gradient:
    """The derivative of ln P by each of a model's numbers, varied by itself."""

    parameters: Mapping[str, Any]
    transitions: Mapping[tuple[str, str], float]
    emissions: Mapping[str, Any]
    log_likelihood: float


@pickled
@dataclass(frozen=True, slots=True)
class StandardErrors:
    """0 for a number that is fixed, and NaN for one that the data do not determine."""

    parameters: Mapping[str, Any]
    transitions: Mapping[tuple[str, str], float]
    emissions: Mapping[str, Any]


@pickled
class Segment(NamedTuple):
    """A run of letters with one label. Positions count from 0, and `end` is excluded."""

    start: int
    end: int
    label: str


@pickled
class Path:
    """A path of states through one record."""

    __slots__ = ("_group", "_index", "_label_set", "_states")

    def __init__(
        self, route: RouteCache | KeptRoute, label_set: str = MAIN_LABELS, index: int = 0
    ) -> None:
        self._group = route if isinstance(route, RouteCache) else RouteCache(route.as_batch())
        self._label_set, self._index = label_set, index
        self._states: Ints | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        route = kept_route(self._group.routes, self._index)
        return recipe("Path", {"route": route, "label_set": self._label_set})

    @property
    def states(self) -> Ints:
        """Indices into `model.states`, one for each visit, silent states included.

        Each letter of a gap has a -1.
        """
        if self._states is None:
            states, firsts, stops = self._group.states
            self._states = states[firsts[self._index] : stops[self._index]]
        return self._states

    @property
    def log_probability(self) -> float:
        """ln P(path, record); after posterior decoding, ln P(record)."""
        return self._group.log_probabilities[self._index]

    def segments(self, *, label_set: str | None = None, sequence: int = 0) -> list[Segment]:
        """The runs of equal label, within `bounds`. `sequence` is 0 for x, 1 for y, and so on."""
        size = self._group.routes.blueprint.sequences
        if sequence not in range(size):
            raise InputError(f"the model has no sequence {sequence!r}")
        runs, bounds, names = self._group.runs(label_set or self._label_set)
        row = size * self._index + sequence
        own = runs[bounds[row] : bounds[row + 1]].tolist()
        return [Segment(start, end, names[label]) for start, end, label in own]

    def __repr__(self) -> str:
        name = self._group.routes.part(self._index, self._index + 1).name()
        return f"<hmmc path through {name!r}>"


def paths_of(batches: Iterable[Routes], label_set: str = MAIN_LABELS) -> list[Path]:
    paths: list[Path] = []
    for routes in (group for batch in batches for group in batch.grouped()):
        group = RouteCache(routes)
        paths += [Path(group, label_set, index) for index in range(len(routes))]
    return paths


def paths_by_record(batches: Iterable[Routes]) -> list[list[Path]]:
    found: list[list[Path]] = []
    for routes in batches:
        paths, firsts = paths_of([routes]), np.flatnonzero(np.diff(routes.records, prepend=-1))
        found += [paths[a:b] for a, b in itertools.pairwise([*firsts.tolist(), len(paths)])]
    return found


@pickled
class Generated(NamedTuple):
    """A record drawn from a model. Its `sequence` is in the form that the model's calls take."""

    sequence: Any
    path: Path


def generated_records(routes: Routes) -> Iterator[Generated]:
    """Those that were drawn along these routes."""
    data, blueprint = routes.source.data, routes.blueprint
    spans = [*itertools.starmap(slice, itertools.pairwise(data.offsets.tolist()))]
    codes, alphabet = data.letters.read(0, data.letters.length), data.alphabet
    sequences: list[Any] = []
    if alphabet.has_words:
        words = np.array(alphabet.spellings, dtype=object)[codes].tolist()
        sequences = [" ".join(words[span]) for span in spans]
    elif blueprint.reads_letters:
        sequences = [*map(alphabet.spell(codes).__getitem__, spans)]
    if blueprint.sequences > 1:
        sequences = in_tuples(sequences, blueprint.sequences)
    if data.rows is not None:
        rows = data.rows.read(0, len(data.rows))
        tables = [rows[span].copy() for span in spans]
        sequences = [*zip(sequences, tables, strict=True)] if blueprint.reads_letters else tables
    return map(Generated, sequences, paths_of([routes]))
