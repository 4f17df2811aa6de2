"""The plan of a whole model."""

from dataclasses import dataclass
from typing import Any, Literal

from hmmc.language.spec import Spec
from hmmc.plan.lattice import full_lattice
from hmmc.plan.live import plan_live_steps
from hmmc.plan.outline import outline_of
from hmmc.plan.pairs import pair_lattice
from hmmc.plan.steps import plan_steps
from hmmc.plan.terms import plan_columns
from hmmc.plan.values import plan_document
from hmmc.plan.varying_c import spell_varying
from hmmc_runtime.structure.blueprint import NO_LETTERS, Blueprint, Column


@dataclass(frozen=True, slots=True)
class Plan:
    blueprint: Blueprint
    kind: Literal["single", "pair"]  # the folder of its templates
    context: dict[str, Any]  # what they need


def make_plan(spec: Spec) -> Plan:
    model = outline_of(spec)
    context: dict[str, Any] = {"title": f"The model {spec.name}."}
    if spec.sequences > 1:
        lattice, context["words"], graph = pair_lattice(model)
    else:
        lattice, graph = full_lattice(model)
        context["live"] = None if spec.columns else plan_live_steps(model, lattice)
    context |= {"graph": lattice, "steps": plan_steps(lattice)}
    blueprint = Blueprint(
        name=spec.name,
        description=spec.description,
        sequences=spec.sequences,
        alphabet=model.alphabet,
        states=model.states,
        label_sets=model.label_sets,
        emissions=model.emissions,
        transitions=model.transitions,
        groups=tuple(model.vector.groups.values()),
        values=tuple(model.vector.values),
        free=tuple(model.vector.free),
        pseudocounts=tuple(model.vector.pseudocounts),
        graph=graph,
        document=plan_document(spec, model.vector),
        gaps=spec.gaps,
        has_bounds=spec.has_bounds,
        columns=tuple(Column(column.name, column.symbols) for column in spec.columns),
        reads_letters=spec.alphabet is not NO_LETTERS,
        varying=model.varying,
    )
    context["columns"] = plan_columns(blueprint)
    context["varying"] = spell_varying(blueprint) if blueprint.varying else None
    context["originals"] = blueprint.originals.tolist() if blueprint.durations else None
    return Plan(blueprint, "pair" if spec.sequences > 1 else "single", context)
