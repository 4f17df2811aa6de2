"""Drawing the numbers that a path emits."""

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.structure.blueprint import NO_COLUMN, Blueprint
from hmmc_runtime.structure.terms import Term

USUAL_TRIALS = 20  # where the model has no distribution for their column; an exposure is 1


def draw_rows(
    blueprint: Blueprint,
    terms: list[Term],
    values: Floats,
    path: Ints,
    random: "np.random.Generator",
) -> Floats:
    """A column that a state does not read is missing."""
    emissions = indices([-1 if s.emission is None else s.emission for s in blueprint.states])[path]
    emissions = emissions[emissions >= 0]
    rows = np.full((len(emissions), len(blueprint.columns)), np.nan)
    order = emissions.argsort(kind="stable")
    bounds = emissions[order].searchsorted(np.arange(len(blueprint.emissions) + 1))
    for term in sorted(terms, key=lambda term: term.example.helper != NO_COLUMN):  # helpers first
        reads, family = term.example, term.family
        for emission, numbers in zip(term.emissions, term.numbers(values), strict=True):
            own = order[bounds[emission] : bounds[emission + 1]]
            helper = np.full(len(own), reads.trials)
            if reads.helper != NO_COLUMN:
                usual = USUAL_TRIALS if family.helper == "trials" else 1
                helper = rows[own, reads.helper] = np.nan_to_num(
                    rows[own, reads.helper], nan=usual
                ).clip(0)
            drawn = family.draw(random, numbers, helper)
            rows[own[:, None], reads.columns] = drawn.reshape(len(own), len(reads.columns))
    return rows
