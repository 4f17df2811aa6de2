"""The plan of a whole model."""

from dataclasses import dataclass
from typing import Any

from hmmc.language.spec import Spec
from hmmc.plan.lattice import Lattice, full_lattice
from hmmc.plan.live import plan_live_steps
from hmmc.plan.outline import outline_of
from hmmc.plan.pairs import pair_lattice
from hmmc.plan.steps import plan_steps
from hmmc.plan.values import plan_document
from hmmc_runtime.blueprint import KERNEL, Blueprint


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


def _source(kind: str, title: str, lattice: Lattice, **more: Any) -> Source:
    context = {"title": title, "graph": lattice, "steps": plan_steps(lattice), **more}
    return Source(KERNEL, f"{kind}/kernel.c.j2", context)


def make_plan(spec: Spec) -> Plan:
    model, title = outline_of(spec), f"The model {spec.name}."
    if spec.sequences == 2:
        lattice, words, graph = pair_lattice(model)
        source = _source("pair", title, lattice, words=words)
    else:
        lattice, graph = full_lattice(model)
        source = _source("single", title, lattice, live=plan_live_steps(model, lattice))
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
        document=plan_document(spec, model.layout),
        gaps=spec.gaps,
    )
    return Plan(blueprint, (source,))
