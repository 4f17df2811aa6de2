"""The plan of a whole model."""

from dataclasses import dataclass
from typing import Any

from hmmc.language.spec import Spec
from hmmc.plan.lattice import full_lattice
from hmmc.plan.live import live_lattice
from hmmc.plan.outline import outline_of
from hmmc.plan.steps import plan_steps
from hmmc.plan.values import plan_document
from hmmc_runtime.blueprint import KERNEL, LIVE_KERNEL, Blueprint


@dataclass(frozen=True, slots=True)
class Source:
    """One C file: its template, and what that needs."""

    file: str
    template: str
    context: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Plan:
    blueprint: Blueprint
    sources: tuple[Source, ...]


def make_plan(spec: Spec, zeros_stay: bool = True) -> Plan:
    """`zeros_stay` promises that no emission that is 0 now will be anything else."""
    model = outline_of(spec)
    lattice, graph = full_lattice(model)
    live = live_lattice(model, lattice) if zeros_stay else None
    lattices = {KERNEL: (lattice, f"The model {spec.name}.")}
    if live:
        lattices[LIVE_KERNEL] = (
            live[0],
            f"The model {spec.name}, on just the states that can emit each letter.",
        )
    sources = tuple(
        Source(
            file, "single/kernel.c.j2", {"title": title, "graph": each, "steps": plan_steps(each)}
        )
        for file, (each, title) in lattices.items()
    )
    blueprint = Blueprint(
        name=spec.name,
        description=spec.description,
        sequences=spec.sequences,
        alphabet=model.alphabet,
        states=model.states,
        label_sets=model.label_sets,
        emissions=model.emissions,
        transitions=model.transitions,
        groups=tuple(model.layout.groups.values()),
        values=tuple(model.layout.values),
        free=tuple(model.layout.free),
        pseudocounts=tuple(model.layout.pseudocounts),
        graph=graph,
        live_graph=live[1] if live else None,
        document=plan_document(spec, model.layout),
    )
    return Plan(blueprint, sources)
