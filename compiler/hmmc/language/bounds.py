"""Checks of the label set `bounds`."""

from hmmc.language.faults import Faults
from hmmc.language.spec import Spec
from hmmc_runtime.structure.bounds import BOUNDS, is_mark

_MARKS = "write begin, begin-N, end, end+N or a dot, where N is a number of letters"


def check_bounds(spec: Spec, faults: Faults) -> None:
    """The name is not reserved: the set means something only to a model that says so."""
    if not spec.has_bounds:
        return
    states = [state for state in spec.states if BOUNDS in state.labels]
    if not any(state.emit for state in states):
        cause = f'bounds="true" is given, but no state that reads has the label set {BOUNDS!r}'
        faults.add(spec.place, cause, f'add <label set="{BOUNDS}">, or remove the attribute')
    for state in states:
        labels = state.labels[BOUNDS]
        if malformed := [label for label in labels if not is_mark(label)]:
            cause = f"state {state.name!r} has the malformed bound {malformed[0]!r}"
            faults.add(state.place, cause, _MARKS)
        elif not state.emit and set(labels) != {"."}:
            cause = f"state {state.name!r} reads no letter, so it cannot have a bound"
            faults.add(state.place, cause, "give the bound to a state that reads")
