"""One step of an unrolled recurrence, with every operand resolved to a C expression."""

from dataclasses import dataclass

from hmmc.plan.lattice import Lattice
from hmmc_runtime.basics.graphs import reached


@dataclass(frozen=True, slots=True)
class Term:
    value: str
    weight: str | None  # None where it is 1
    note: str
    slot: int
    source: int
    varying: int  # its place among the edges whose weights vary, or -1


@dataclass(frozen=True, slots=True)
class CellUpdate:
    index: int
    name: str
    emission: str | None
    incoming: tuple[Term, ...]
    outgoing: tuple[Term, ...]  # to reading cells
    ancestors: int  # a bit for itself and each cell from which a path leads here; 0 if all do


@dataclass(frozen=True, slots=True)
class Steps:
    reading: tuple[CellUpdate, ...]
    silent: tuple[CellUpdate, ...]
    readers: tuple[tuple[int, ...], ...]  # the cells that use each table
    n_edges: int


def plan_steps(lattice: Lattice) -> Steps | None:
    """None if the model is so big that it runs on loops."""
    if not lattice.unrolled:
        return None
    cells, n_reading = lattice.cells, lattice.n_reading
    incoming: list[list[Term]] = [[] for _ in cells]
    outgoing: list[list[Term]] = [[] for _ in cells]
    for slot, (source, target, entry, _) in enumerate(lattice.edges[: lattice.n_inner]):
        place = lattice.varying_places[slot]
        weight = None if entry is None else f"trans[{slot}]" if place < 0 else f"varying[{place}]"
        column = "prev" if target < n_reading else "next"
        incoming[target].append(
            Term(f"{column}[{source}]", weight, f"from {cells[source].name}", slot, source, place)
        )
        if target < n_reading:
            outgoing[source].append(
                Term(f"into[{target}]", weight, f"to {cells[target].name}", slot, source, place)
            )
    backward = [(edge.target, edge.source) for edge in lattice.edges[: lattice.n_inner]]
    updates = tuple(
        CellUpdate(
            i,
            cell.name,
            f"emit[{cell.table}]" if cell.table >= 0 else None,
            tuple(incoming[i]),
            tuple(outgoing[i]),
            sum(1 << ancestor for ancestor in reached([i], backward)) % (2 ** len(cells) - 1),
        )
        for i, cell in enumerate(cells)
    )
    tables = range(lattice.n_tables)
    readers = tuple(
        tuple(i for i, cell in enumerate(cells) if cell.table == table) for table in tables
    )
    return Steps(updates[:n_reading], updates[n_reading:], readers, lattice.n_inner)
