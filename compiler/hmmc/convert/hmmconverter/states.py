"""Reading the label sets and the states, and finding where each state's emissions come from."""

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hmmc.convert.hmmconverter.dialect import Factor, Family, LabelSet, Source, State, Table
from hmmc.convert.hmmconverter.elements import Elements, index_in
from hmmc.convert.hmmconverter.numbers import WordBudget, source_order
from hmmc.convert.hmmconverter.side_files import faults_at
from hmmc.language import limits
from hmmc.language.attributes import parse_count, parse_counts, parse_name
from hmmc.language.faults import BadTextError, Faults
from hmmc.language.tree import Element


def read_label_sets(model: Element, read: Elements) -> tuple[LabelSet, ...]:
    found: dict[str, LabelSet] = {}
    for element in read.children(read.child(model, "Annotation_Labels"), "Annotation_Label"):
        name = read.need(element, "name", parse_name, "")
        labels = tuple(map(read.name, read.children(element, "label")))
        if name in found:
            read.fault(element, f"there is a second label set {name!r}", "rename or remove it")
        elif name:
            found[name] = LabelSet(name, read.flag(element, "score"), labels)
    return tuple(found.values())


def _parse_dim(text: str) -> int:
    if (dim := parse_count(text)) > limits.WORD_LETTERS:
        raise BadTextError(f"{dim} letters are too many", f"read at most {limits.WORD_LETTERS}")
    return dim


@dataclass(frozen=True, slots=True)
class StateReader:
    read: Elements
    ids: Family
    table_ids: Family | None  # None if they could not be read
    label_sets: tuple[LabelSet, ...]
    pair: bool

    def state(self, element: Element, k: int) -> State:
        read, n_faults = self.read, len(self.read.faults)
        x = read.get(element, "xdim", _parse_dim, 0)
        y = read.get(element, "ydim", _parse_dim, 0) if self.pair else 0
        is_sound = len(read.faults) == n_faults
        read.check_id(element, self.ids.name(k))
        state = State(read.place(element), read.name(element), x, y, read.flag(element, "special"))
        if not is_sound:
            return replace(state, x=1, y=0)
        if not state.dim:
            return state
        if k in (0, self.ids.size - 1):
            cause = f"S.{k} is the {'End' if k else 'Start'} state, which reads no letters"
            read.fault(element, cause, "remove its xdim and ydim, or add the missing state")
            return state
        labels = tuple(self._labels(element, each, state.dim) for each in self.label_sets)
        return self._with_emissions(replace(state, labels=labels), element, k)

    def _labels(self, element: Element, label_set: LabelSet, dim: int) -> tuple[str, ...]:
        read, name = self.read, label_set.name
        holder = read.child(element, name)
        ids = Family(name, len(label_set.labels))
        given = [read.index(label, ids) for label in read.children(holder, "label")]
        if len(given) not in (1, dim):
            each = f", or one for each of its {dim} letters" if dim > 1 else ""
            read.fault(
                element if holder is None else holder,
                f"state {element.get('id')} has {len(given)} labels of the set {name!r}",
                f'give one{each}: <{name}><label idref="{name}.0"/></{name}>',
            )
        return tuple("" if k is None else label_set.labels[k] for k in (given * dim)[:dim])

    def _source(self, text: str) -> Source | None:
        if text.startswith("S.") and not (self.table_ids and self.table_ids.id == "S"):
            return Source(True, index_in(self.ids, text))
        return self.table_ids and Source(False, index_in(self.table_ids, text))

    def _with_emissions(self, state: State, element: Element, k: int) -> State:
        read = self.read
        holder = read.child(element, "State_Emission_Probs")
        kinds = [kind for kind in ("SumOver", "Product") if read.flag(holder, kind)]
        if holder is not None and kinds:
            factors = [factor for kind in kinds for factor in self._factors(holder, kind)]
            sound = tuple(filter(None, factors))
            is_whole = sound and len(sound) == len(factors)
            return replace(state, source=Source(True, k), factors=sound) if is_whole else state
        source = read.get(holder, "GetFrom", self._source, None)
        if self.table_ids and (holder is None or holder.get("GetFrom") is None):
            if k <= self.table_ids.size:
                return replace(state, source=Source(False, k - 1))
            cause = f"S.{k} uses {self.table_ids.name(k - 1)} by default, and there is none"
            read.fault(element, cause, 'add the table, or <State_Emission_Probs GetFrom="..."/>')
        return replace(state, source=source)

    def _factors(self, holder: Element, kind: str) -> list[Factor | None]:
        read = self.read
        factors: list[Factor | None] = []
        for child in read.children(holder, kind, 1 if kind == "SumOver" else None):
            source = read.need(child, "From", self._source, None)
            take, at = (read.need(child, n, parse_counts, None) for n in ("FromPos", "ThisPos"))
            if source is None or take is None or at is None:
                factors.append(None)
            else:
                factors.append(Factor(read.place(child), source, take, at, kind == "Product"))
        if not factors:
            fix = f'add <{kind} From="..." FromPos="..." ThisPos="..."/>'
            read.fault(holder, f'{kind}="1" needs a <{kind}> inside', fix)
        return factors or [None]


def resolve_sources(
    states: Sequence[State], tables: Sequence[Table], budget: WordBudget, faults: Faults
) -> tuple[State, ...]:
    """Checks each use of a source, and follows every GetFrom to its end."""
    resolved = list(states)

    def origin(source: Source) -> Source:
        return (resolved[source.number].source if source.is_state else None) or source

    def dim_of(source: Source) -> int:
        """0 for a table with a fault of its own."""
        is_state, k = source
        if is_state and not states[k].dim:
            raise BadTextError(f"S.{k} is silent", "name a table, or a state that reads letters")
        return states[k].dim if is_state else tables[k].dim if k < len(tables) else 0

    for k, state in enumerate(states):
        for factor in state.factors:
            with faults_at(factor.place, faults):
                _check_factor(factor, dim_of(factor.source), state.dim)
        with faults_at(state.place, faults):
            if state.factors:
                budget.reserve(state.dim)
            elif state.source and (dim := dim_of(state.source)) not in (0, state.dim):
                raise BadTextError(
                    f"S.{k} reads {state.dim} letters, but its source has words of {dim}",
                    "correct xdim and ydim, or name another source with GetFrom",
                )
    try:
        for k in source_order(states):
            state = states[k]
            factors = tuple(replace(f, source=origin(f.source)) for f in state.factors)
            source = state.source and origin(state.source)
            resolved[k] = replace(state, source=source, factors=factors)
    except graphlib.CycleError as error:
        cause = f"states take their emissions from each other: {spell_cycle(error)}"
        faults.add(states[error.args[1][0]].place, cause, "let one of them use a table")
    return tuple(resolved)


def spell_cycle(error: graphlib.CycleError) -> str:
    return " -> ".join(f"S.{k}" for k in error.args[1])


def _check_factor(factor: Factor, source_dim: int, dim: int) -> None:
    take, at = factor.take, factor.at
    if not take or len(take) != len(at):
        raise BadTextError(
            "FromPos and ThisPos differ in length, or are empty", "give as many of each"
        )
    if max(at) >= dim:
        raise BadTextError(f"ThisPos names position {max(at)}", f"choose from 0 to {dim - 1}")
    if source_dim and (len(set(take)) < len(take) or max(take) >= source_dim):
        fix = f"choose from 0 to {source_dim - 1}, each at most once"
        raise BadTextError(f"FromPos names the positions {list(take)}", fix)
    if factor.whole and len(take) < source_dim:
        fix = f"name each of 0 to {source_dim - 1}, or use SumOver"
        raise BadTextError("FromPos of a Product leaves out positions of its source", fix)
