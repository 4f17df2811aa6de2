"""The plan of a whole model."""

from dataclasses import dataclass
from typing import Any

from hmmc.language.spec import Spec
from hmmc.plan.lattice import Lattice, full_lattice
from hmmc.plan.live import live_lattice
from hmmc.plan.outline import outline_of
from hmmc.plan.pairs import pair_lattice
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


def _source(file: str, kind: str, title: str, lattice: Lattice, **more: Any) -> Source:
    context = {"title": title, "graph": lattice, "steps": plan_steps(lattice), **more}
    return Source(file, f"{kind}/kernel.c.j2", context)


def make_plan(spec: Spec, zeros_stay: bool = True) -> Plan:
    """`zeros_stay` promises that no emission that is 0 now will be anything else."""
    model, title, live_graph = outline_of(spec), f"The model {spec.name}", None
    if spec.sequences == 2:
        lattice, words, graph = pair_lattice(model)
        sources = [_source(KERNEL, "pair", f"{title}.", lattice, words=words)]
    else:
        lattice, graph = full_lattice(model)
        sources = [_source(KERNEL, "single", f"{title}.", lattice)]
        if zeros_stay and (live := live_lattice(model, lattice)):
            lattice, live_graph = live
            sources.append(
                _source(
                    LIVE_KERNEL,
                    "single",
                    f"{title}, on just the states that can emit each letter.",
                    lattice,
                )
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
        live_graph=live_graph,
        document=plan_document(spec, model.layout),
    )
    return Plan(blueprint, tuple(sources))
