"""Reading <Transitions>, and the checks of the graph."""

import graphlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from hmmc.convert.hmmconverter.dialect import Edge, Family, Parameter, State
from hmmc.convert.hmmconverter.elements import Elements, parse_exp
from hmmc.convert.hmmconverter.numbers import check_rows, evaluate
from hmmc.convert.hmmconverter.states import spell_cycle
from hmmc.language.attributes import parse_amount
from hmmc.language.faults import BadTextError, Fault, Faults, ModelError, Place
from hmmc.language.tree import Element
from hmmc_runtime.basics.graphs import reached

ALL = "All"
_MOST_EDGES = 1 << 20  # "All" in every row makes the square of the number of states


def _parse_train(text: str) -> str:
    if text.lower() not in ("0", "1", "all"):
        raise BadTextError(f"{text[:40]!r} is not a choice", 'write "0", "1" or "All"')
    return text.lower()


def _parse_pseudo(text: str) -> float:
    if (value := parse_amount(text)) > 1:
        raise BadTextError(f"{text} is above 1", "write a number from 0 to 1")
    return value


def names_all(element: Element) -> bool:
    return element.get("idref", "").strip().lower() == ALL.lower()


class TransitionReader:
    def __init__(
        self,
        read: Elements,
        states: Sequence[State],
        parameter_ids: Family,
        parameters: Sequence[Parameter],
    ) -> None:
        self._read, self._states, self._parameter_ids = read, states, parameter_ids
        self._ids, self._end = Family("S", len(states)), len(states) - 1
        self._values = np.array([parameter.value for parameter in parameters])
        self._tags: dict[Element, int] = {}
        self.places: dict[int, Place] = {}
        self.edges: list[Edge] = []

    def read(self, element: Element) -> None:
        read, n_faults = self._read, len(self._read.faults)
        tags = element.getroottree().iter("{*}to")
        self._tags = {to: number for number, to in enumerate(t for t in tags if not t.prefix)}
        train = read.get(element, "train", _parse_train, "0")
        for row in read.children(element, "from"):
            source, flagged = read.index(row, self._ids), read.flag(row, "train")
            if flagged and train == "0":
                read.warn(row, 'train="1" is ignored here without <Transitions train="1">')
            if source in self.places:
                fix = f"merge it with that on line {self.places[source].line}"
                read.fault(row, f"there is a second <from> for S.{source}", fix)
            elif source is not None:
                self.places[source] = read.place(row)
                self._row(row, source, train == "all" or (train == "1" and flagged))
        for k, state in enumerate(self._states[:-1]):
            if k not in self.places:
                fix = f'add <from idref="S.{k}"> to <Transitions>'
                read.faults.add(state.place, f"S.{k} has no transitions", fix)
        live = [edge for edge in self.edges if not edge.is_void]
        if len(read.faults) == n_faults and self._end not in reachable(0, live):
            fix = f"add a transition to S.{self._end}, the last state"
            read.fault(element, "no path leads from Start to End", fix)
        _check_silent_cycles(self._states, live, read.faults)

    def _row(self, element: Element, source: int, trained: bool) -> None:
        read, n_faults = self._read, len(self._read.faults)
        children = read.children(element, "to")
        if source == self._end:
            if children:
                read.fault(element, f"S.{source} is End, which leads nowhere", "empty this row")
            return
        edges: dict[int, Edge] = {}
        for child in sorted(children, key=names_all, reverse=True):  # a named target outranks All
            for edge in self._edges(child, source, trained):
                if edge.target in edges and edges[edge.target].from_all == edge.from_all:
                    cause = f"there is a second transition from S.{source} to S.{edge.target}"
                    read.fault(child, cause, "add the two up")
                    break
                if edge.target == 0 and not edge.is_void:
                    fix = "go to a silent state with the same transitions"
                    read.fault(child, f"S.{source} leads back to Start", fix)
                edges[edge.target] = edge
        row = list(edges.values())
        self.edges += row
        if len(self.edges) > _MOST_EDGES:
            cause = f"the model has more than {_MOST_EDGES:,} transitions"
            raise ModelError(Fault(read.place(element), cause, "list just those that it needs"))
        if len(read.faults) == n_faults:
            self._check_row(element, source, row)

    def _edges(self, element: Element, source: int, trained: bool) -> list[Edge]:
        read, from_all = self._read, names_all(element)
        targets = range(1, self._end) if from_all else [read.index(element, self._ids)]
        program = read.need(element, "exp", partial(parse_exp, self._parameter_ids), ())
        pseudo = read.get(element, "pseudoprob", _parse_pseudo, 0.0)
        place, text, tag = read.place(element), element.get("exp", "").strip(), self._tags[element]
        return [
            Edge(place, source, target, text, program, pseudo, in_row, tag, from_all)
            for target in targets
            if target is not None
            for in_row in [trained and source != 0 and target != self._end]
        ]

    def _check_row(self, element: Element, source: int, row: list[Edge]) -> None:
        used = [k for edge in row for k in edge.parameters]
        if not row:
            fix = 'add <to idref="..." exp="..."/>'
            self._read.fault(element, f"S.{source} has no transitions", fix)
        elif all(k < len(self._values) and not np.isnan(self._values[k]) for k in used):
            values = evaluate([edge.program for edge in row], self._values)
            check_rows(row, values, self.places, self._read.faults)


def reachable(origin: int, edges: Sequence[Edge], backward: bool = False) -> set[int]:
    return reached(
        [origin], ((e.target, e.source) if backward else (e.source, e.target) for e in edges)
    )


def _check_silent_cycles(states: Sequence[State], edges: Sequence[Edge], faults: Faults) -> None:
    sorter = graphlib.TopologicalSorter[int]()
    for edge in edges:
        if edge.target and not states[edge.source].dim and not states[edge.target].dim:
            sorter.add(edge.target, edge.source)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        cause = f"silent states form a cycle: {spell_cycle(error)}"
        fix = "give one of them an xdim, or remove a transition"
        faults.add(states[error.args[1][0]].place, cause, fix)
