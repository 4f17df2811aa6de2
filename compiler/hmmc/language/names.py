"""Checks of names: that each is declared once, and that each use finds its declaration."""

from collections.abc import Iterable

from hmmc.language.faults import Faults
from hmmc.language.formula import NAME, Reference, references
from hmmc.language.spec import Distribution, Edge, Emission, Parameter, Spec, State
from hmmc_runtime.errors import suggest

RESERVED = ("start", "end")
_MOST_SUGGESTIONS = 50  # each searches all names, which is slow in a big model


def check_names(spec: Spec, faults: Faults) -> None:
    variables: list[Parameter | Distribution] = [*spec.parameters, *spec.distributions]
    _check_unique(variables, "parameter or distribution", faults)
    _check_unique(spec.emissions, "emission", faults)
    _check_unique(spec.states, "state", faults)
    for variable in variables:
        if not NAME.fullmatch(variable.name):
            fix = "begin with a letter, and go on with letters, digits, _ and ."
            faults.add(variable.place, f"a formula could not spell the name {variable.name!r}", fix)
    emissions = {emission.name: emission for emission in spec.emissions}
    targets = dict.fromkeys([*(state.name for state in spec.states), "end"])
    by_name = {variable.name: variable for variable in variables}
    for state in spec.states:
        if state.name in RESERVED:
            faults.add(state.place, f"{state.name!r} is a reserved name", "rename the state")
        if state.emit in emissions:
            _check_labels(state, emissions[state.emit], faults)
        elif state.emit:
            fix = _suggest(state.emit, emissions, "declare it with an <emission> element", faults)
            faults.add(
                state.place, f"state {state.name!r} has unknown emission {state.emit!r}", fix
            )
    for state in spec.rows:
        _check_targets(state, targets, faults)
        for edge in state.edges:
            for reference in references(edge.formula):
                _check_reference(edge, reference, by_name, faults)


def _suggest(name: str, known: Iterable[str], otherwise: str, faults: Faults) -> str:
    return suggest(name, known, otherwise) if len(faults) < _MOST_SUGGESTIONS else otherwise


def _check_unique(
    items: Iterable[Parameter | Distribution | Emission | State], what: str, faults: Faults
) -> None:
    lines: dict[str, int] = {}
    for item in items:
        if item.name in lines:
            fix = f"rename or remove it; the first is on line {lines[item.name]}"
            faults.add(item.place, f"there is a second {what} named {item.name!r}", fix)
        lines.setdefault(item.name, item.place.line)


def _check_labels(state: State, emission: Emission, faults: Faults) -> None:
    letters = emission.x + emission.y
    for label_set, labels in state.labels.items():
        if len(labels) not in (1, letters):
            fix = "give one label" + (
                f", or one for each of its {letters} letters" if letters > 1 else ""
            )
            faults.add(
                state.place,
                f"state {state.name!r} has {len(labels)} labels in set {label_set!r}",
                fix,
            )


def _check_targets(state: State, targets: dict[str, None], faults: Faults) -> None:
    seen = set()
    for edge in state.edges:
        if edge.target == "start":
            fix = "go to a silent state with the same transitions as <start>"
            faults.add(edge.place, f"transition from {state.name!r} goes back to the start", fix)
        elif edge.target and edge.target not in targets:
            fix = _suggest(edge.target, targets, "declare it with a <state> element", faults)
            faults.add(
                edge.place,
                f"transition from {state.name!r} goes to unknown state {edge.target!r}",
                fix,
            )
        elif edge.target and edge.target in seen:
            faults.add(
                edge.place,
                f"there is a second transition from {state.name!r} to {edge.target!r}",
                "add the two up",
            )
        seen.add(edge.target)


def _check_reference(
    edge: Edge, reference: Reference, variables: dict[str, Parameter | Distribution], faults: Faults
) -> None:
    name, outcome = reference
    match variables.get(name):
        case None:
            fix = _suggest(
                name, variables, "declare it with a <parameter> or <distribution>", faults
            )
            faults.add(edge.place, f"the formula uses unknown name {name!r}", fix)
        case Parameter() if outcome is not None:
            faults.add(
                edge.place, f"{name!r} is a parameter, which has no outcomes", f"write just {name}"
            )
        case Distribution(over=over) if over and outcome is None:
            faults.add(
                edge.place,
                f"{name!r} is a distribution",
                f"name an outcome, as in {name}[{over[0]}]",
            )
        case Distribution(over=over) if over and outcome not in over:
            faults.add(
                edge.place, f"{name!r} has no outcome {outcome!r}", suggest(outcome or "", over)
            )
