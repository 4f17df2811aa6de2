"""Checks of names: that each is declared once, and that each use finds its declaration."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from hmmc.language.faults import Faults, Place, closest
from hmmc.language.formula import NAME, Reference, references
from hmmc.language.spec import Column, Distribution, Edge, Emission, Parameter, Spec, State
from hmmc_runtime.errors import suggest
from hmmc_runtime.structure.varying import DISTANCE

RESERVED = ("start", "end")
_MOST_COMPARISONS = 100_000  # in looking for close names, which is slow in a big model


def check_names(spec: Spec, faults: Faults) -> Spec:
    """The spec with misspelt targets corrected, so that they lead to no further faults."""
    for state in spec.states:
        if state.name in RESERVED:
            fix = "rename the state; a model begins with <start>, and 'end' needs no declaration"
            faults.add(state.place, f"{state.name!r} is a reserved name", fix)
    spec = replace(spec, states=tuple(s for s in spec.states if s.name not in RESERVED))
    names = _Names(spec, faults)
    for emission in spec.emissions:
        names.check_families(emission)
    start, *states = map(names.checked, spec.rows)
    return replace(spec, start=start, states=tuple(states))


class _Names:
    def __init__(self, spec: Spec, faults: Faults) -> None:
        self._faults, self._comparisons = faults, 0
        variables: list[Parameter | Distribution] = [*spec.parameters, *spec.distributions]
        self._check_unique(variables, "parameter or distribution")
        self._check_unique(spec.emissions, "emission")
        self._check_unique(spec.states, "state")
        self._check_unique(spec.columns, "column")
        self._variables = {variable.name: variable for variable in variables}
        self._emissions = {emission.name: emission for emission in spec.emissions}
        self._columns = {column.name for column in spec.columns}
        self._targets = dict.fromkeys([*(state.name for state in spec.states), "end"])
        self._fragments: set[str] = set()  # what formulas make of names that they cannot spell
        for variable in variables:
            is_made_up = isinstance(variable, Distribution) and variable.is_duration
            if not (NAME.fullmatch(variable.name) or is_made_up):
                cause = f"a formula could not spell the name {variable.name!r}"
                fix = "begin with a letter, and go on with letters, digits, _ and ."
                faults.add(variable.place, cause, fix)
                self._fragments.update(NAME.findall(variable.name))

    def checked(self, state: State) -> State:
        if state.emit in self._emissions:
            self._check_labels(state, self._emissions[state.emit])
        elif state.emit:
            cause = f"state {state.name!r} has unknown emission {state.emit!r}"
            self._unknown(state.place, cause, state.emit, self._emissions, "emission")
        edges, seen = [], set()
        for edge in state.edges:
            for reference in references(edge.formula):
                self._check_in_transition(edge.place, reference)
            if edge.target in seen and edge.target in self._targets:
                cause = f"there is a second transition from {state.name!r} to {edge.target!r}"
                self._faults.add(edge.place, cause, "add the two up, or correct the state")
            seen.add(edge.target)
            edges.append(edge if edge.target in self._targets else self._redirected(state, edge))
        return replace(state, edges=tuple(edges))

    def _check_in_transition(self, place: Place, reference: Reference) -> None:
        name = reference.name
        if name in self._variables or name not in (*self._columns, DISTANCE):
            self._check_reference(place, reference, self._columns)
        elif not self._columns:
            cause = f"{DISTANCE!r} lies between the rows of a table, but the model reads none"
            self._faults.add(place, cause, "add a <column>, or declare a <parameter> of that name")
        elif reference.outcome is not None:
            self._faults.add(place, f"{name!r} has no outcomes", f"write just {name}")

    def check_families(self, emission: Emission) -> None:
        for component in emission.components:
            formulas = (entry for entry in component.entries if not isinstance(entry, int))
            for reference in (each for formula in formulas for each in references(formula)):
                self._check_in_family(component.place, reference)

    def _check_in_family(self, place: Place, reference: Reference) -> None:
        name, variable = reference.name, self._variables.get(reference.name)
        if isinstance(variable, Distribution):
            cause = f"a family cannot use the distribution {name!r}"
            self._faults.add(place, cause, "use a <parameter>")
        elif variable or name in self._fragments:
            self._check_reference(place, reference)
        elif name == DISTANCE and name not in self._columns:
            self._faults.add(place, f"only a transition can use {name!r}", "use a <parameter>")
        elif name in self._columns:
            fix = f'use a <parameter>; exposure="{name}" multiplies a count\'s mean by the column'
            self._faults.add(place, f"a formula cannot use the column {name!r}", fix)
        else:
            cause = f"the formula uses unknown name {name!r}"
            self._unknown(place, cause, name, self._variables, "parameter")

    def _redirected(self, state: State, edge: Edge) -> Edge:
        goes = f"transition from {state.name!r} goes"
        if edge.target == "start":
            fix = "go to a silent state with the same transitions as <start>"
            self._faults.add(edge.place, f"{goes} back to the start", fix)
        elif edge.target:
            cause = f"{goes} to unknown state {edge.target!r}"
            meant = self._unknown(edge.place, cause, edge.target, self._targets, "state")
            if meant and meant != state.name:
                return replace(edge, target=meant)
        return edge

    def _unknown(
        self, place: Place, cause: str, name: str, known: Collection[str], *tags: str
    ) -> str | None:
        """Report a name that no element with these tags declares, and guess what was meant."""
        if self._faults.nameless.intersection(tags):
            return None
        affordable = self._comparisons < _MOST_COMPARISONS
        self._comparisons += len(known)
        meant = closest(name, known) if affordable else None
        declare = f"declare it with {' or '.join(f'<{tag}>' for tag in tags)}"
        self._faults.add(place, cause, f"did you mean {meant!r}?" if meant else declare)
        return meant

    def _check_unique(
        self, items: Iterable[Parameter | Distribution | Emission | State | Column], what: str
    ) -> None:
        lines: dict[str, int] = {}
        for item in items:
            if item.name in lines:
                fix = f"rename or remove it; the first is on line {lines[item.name]}"
                self._faults.add(item.place, f"there is a second {what} named {item.name!r}", fix)
            lines.setdefault(item.name, item.place.line)

    def _check_labels(self, state: State, emission: Emission) -> None:
        letters = emission.letters
        for label_set, labels in state.labels.items():
            if letters and len(labels) not in (1, letters):
                cause = f"state {state.name!r} has {len(labels)} labels in set {label_set!r}"
                each = f", or one for each of its {letters} letters" if letters > 1 else ""
                self._faults.add(state.place, cause, f"give one label{each}")

    def _check_reference(
        self, place: Place, reference: Reference, columns: Collection[str] = ()
    ) -> None:
        name, outcome = reference
        add = self._faults.add
        match self._variables.get(name):
            case None if name not in self._fragments:
                cause = f"the formula uses unknown name {name!r}"
                known = [*self._variables, *columns, DISTANCE] if columns else self._variables
                self._unknown(place, cause, name, known, "parameter", "distribution")
            case Parameter() if outcome is not None:
                add(place, f"{name!r} is a parameter, which has no outcomes", f"write just {name}")
            case Distribution(over=over) if over and outcome is None:
                fix = f"name an outcome, as in {name}[{over[0]}]"
                add(place, f"{name!r} is a distribution", fix)
            case Distribution(over=over) if over and outcome not in over:
                add(place, f"{name!r} has no outcome {outcome!r}", suggest(outcome or "", over))
