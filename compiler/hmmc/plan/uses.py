"""What a model does with its columns and states, in words."""

from collections import defaultdict

from hmmc_runtime.families import FAMILIES
from hmmc_runtime.structure.blueprint import NO_COLUMN, Blueprint
from hmmc_runtime.structure.varying import VaryingRows


def column_uses(blueprint: Blueprint) -> dict[str, list[str]]:
    """The columns by their use. It tells if some states ignore one, which favours those states."""
    emitting = [blueprint.emissions[s.emission] for s in blueprint.states if s.emission is not None]
    uses: list[dict[str, None]] = [{} for _ in blueprint.columns]
    n_readers = [0] * len(uses)
    for each in (each for emission in emitting for each in emission.components):
        for column in each.columns:
            uses[column][each.family] = None
            n_readers[column] += 1
        if each.helper != NO_COLUMN:
            uses[each.helper][FAMILIES[each.family].helper] = None
    for column in VaryingRows(blueprint).columns if blueprint.varying else ():
        uses[column]["transitions"] = None
    alike = defaultdict(list)
    for declared, own, n in zip(blueprint.columns, uses, n_readers, strict=True):
        some = f" (in {n:,} of {len(emitting):,} states)" if 0 < n < len(emitting) else ""
        alike[(" or ".join(own) or "unused") + some].append(declared.name)
    return alike


def special_states(blueprint: Blueprint) -> dict[str, list[str]]:
    varying = blueprint.varying.transitions if blueprint.varying else ()
    found = {
        "transitions that vary along the record, from": [
            *map(blueprint.transitions.sources.__getitem__, varying)
        ],
        "durations": list(blueprint.durations),
    }
    return {
        what: [*map(blueprint.state_name, dict.fromkeys(own))] for what, own in found.items() if own
    }
