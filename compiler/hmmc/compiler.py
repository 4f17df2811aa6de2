"""The stages in turn: XML -> checked Spec -> Plan -> C -> Model."""

from hmmc.emit.c import render_sources
from hmmc.language.check import checked_spec
from hmmc.language.spec import Spec
from hmmc.language.tree import parse_xml
from hmmc.plan.plan import make_plan
from hmmc_runtime import Model
from hmmc_runtime.toolkit.parts import new_model


def spec_from_text(text: bytes, file: str) -> Spec:
    return checked_spec(parse_xml(text, file), file)


def model_from_spec(spec: Spec) -> Model:
    """Its C is built when it is first used."""
    plan = make_plan(spec)
    return new_model(plan.blueprint, render_sources(plan))
