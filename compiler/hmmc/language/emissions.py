"""Checks of the shapes of emissions, and of how they derive from one another."""

import graphlib

from hmmc.language import limits
from hmmc.language.faults import Faults
from hmmc.language.spec import Emission, Factor, Spec
from hmmc_runtime.errors import suggest


def check_emissions(spec: Spec, faults: Faults) -> None:
    by_name = {emission.name: emission for emission in spec.emissions}
    if spec.sequences == 1 and (first := next((e for e in spec.emissions if e.reads[1]), None)):
        cause = f"emission {first.name!r} reads y, but the model has one sequence"
        faults.add(first.place, cause, 'add sequences="2" to <hmm>')
    for emission in spec.emissions:
        if emission.order and spec.sequences > 1:
            cause = f"emission {emission.name!r} has an order, which a pair-HMM cannot"
            faults.add(
                emission.place,
                cause,
                f"read longer words with {'reads' if spec.sequences > 2 else 'x and y'}",
            )
        if emission.factors and emission.letters:
            _check_factors(emission, by_name, faults)
    try:
        derivation_order(spec)
    except graphlib.CycleError as error:
        cycle = error.args[1]
        cause = f"emissions derive from each other: {' -> '.join(map(repr, cycle))}"
        faults.add(by_name[cycle[0]].place, cause, "give one of them values")
    used = {state.emit for state in spec.states}
    _check_size(spec, [emission for emission in spec.emissions if emission.name in used], faults)


def derivation_order(spec: Spec) -> list[Emission]:
    """The emissions with values in file order, then the derived ones, each after its sources."""
    derived = {emission.name: emission for emission in spec.emissions if emission.factors}
    sources = {
        name: [f.source for f in e.factors if f.source in derived] for name, e in derived.items()
    }
    ordered = [derived[name] for name in graphlib.TopologicalSorter(sources).static_order()]
    return [emission for emission in spec.emissions if not emission.factors] + ordered


def _check_factors(user: Emission, emissions: dict[str, Emission], faults: Faults) -> None:
    sound = [_check_factor(user, factor, emissions, faults) for factor in user.factors]
    placed = sorted(letter for factor in user.factors for letter in factor.at or ())
    if all(sound) and placed != list(range(user.letters)):
        fix = f"let the factors' at lists name each of 0 to {user.letters - 1} once"
        faults.add(user.place, f"the factors of {user.name!r} cover its letters {placed}", fix)


def _check_factor(
    user: Emission, factor: Factor, emissions: dict[str, Emission], faults: Faults
) -> bool:
    """Whether the factor is sound."""
    source = emissions.get(factor.source)
    unreadable = not source.letters if source else "emission" in faults.nameless
    if unreadable or not factor.source or factor.take is None or factor.at is None:
        return False
    if source is None:
        cause, fix = f"there is no emission {factor.source!r}", suggest(factor.source, emissions)
    elif not source.has_letters:
        cause, fix = f"{source.name!r} has no values for letters", "take from one that has"
    elif not factor.take or len(factor.take) != len(factor.at):
        cause = "take and at differ in length, or are empty"
        fix = "give one place in at for each letter in take"
    elif len(set(factor.take)) < len(factor.take) or max(factor.take) >= source.letters:
        cause = f"take lists the letters {list(factor.take)} of {source.name!r}"
        fix = f"choose from 0 to {source.letters - 1}, each at most once"
    elif source.order > user.order:
        cause = f"{source.name!r} has order {source.order}"
        fix = f"give {user.name!r} at least that order"
    else:
        return True
    faults.add(factor.place, f"factor of {user.name!r}: {cause}", fix)
    return False


def _check_size(spec: Spec, used: list[Emission], faults: Faults) -> None:
    """The kernel keeps each emission's weight for every window of the widest one."""
    widest = max(used, key=lambda emission: emission.width, default=None)
    if spec.alphabet and widest and spec.sequences == 1:
        size = len(spec.alphabet.symbols) ** widest.width * len(used)
        if size > limits.KERNEL_WEIGHTS:
            cause = (
                f"{len(used):,} emissions beside the wide {widest.name!r} need {size:,} weights, "
                f"more than {limits.KERNEL_WEIGHTS:,}"
            )
            faults.add(widest.place, cause, "lower its order or x, or let states share emissions")
