"""The families of a model, as the C spells them."""

from dataclasses import dataclass

from hmmc_runtime.structure.blueprint import NO_COLUMN, Blueprint
from hmmc_runtime.structure.terms import count_sums, terms_of

MOST_UNROLLED_USES = 400  # of a family by an emission, in the whole model


@dataclass(frozen=True, slots=True)
class TermPlan:
    function: str  # with which the names in its header begin
    note: str
    columns: tuple[int, ...]
    helper: int
    trials: float
    width: int
    tables: tuple[int, ...]  # of its users; -1 for an emission that no state has
    first_constant: int
    n_constants: int
    first_sum: int
    n_sums: int


@dataclass(frozen=True, slots=True)
class ColumnPlan:
    n_columns: int
    reads_letters: bool
    terms: tuple[TermPlan, ...]
    n_sums: int

    @property
    def unrolled(self) -> bool:
        """Families with a sketch have so much code that a loop costs them nothing."""
        sizes = (len(term.tables) * min(term.n_sums, 100) / 3 for term in self.terms)
        return sum(sizes) <= MOST_UNROLLED_USES


def plan_columns(blueprint: Blueprint) -> ColumnPlan:
    tables = {emission: table for table, emission in enumerate(blueprint.graph.tables)}
    terms, plans = terms_of(blueprint), []
    for term in terms:
        family, reads = term.family, term.example
        note = f"{family.name} of {', '.join(blueprint.columns[c].name for c in reads.columns)}"
        if reads.helper != NO_COLUMN:
            note += f", with {family.helper} {blueprint.columns[reads.helper].name}"
        plans.append(
            TermPlan(
                function=family.name.replace("-", "_"),
                note=note,
                columns=reads.columns,
                helper=reads.helper,
                trials=reads.trials,
                width=family.width,
                tables=tuple(tables.get(emission, -1) for emission in term.emissions),
                first_constant=term.first_constant,
                n_constants=family.n_constants,
                first_sum=term.first_sum,
                n_sums=family.n_sums,
            )
        )
    n_columns = len(blueprint.columns)
    return ColumnPlan(n_columns, blueprint.reads_letters, tuple(plans), count_sums(terms))
