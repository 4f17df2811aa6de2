"""The stages in turn: XML -> checked Spec -> Plan -> C -> Model."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from hmmc import hmmconverter
from hmmc.catalogue import ModelSource, find_model
from hmmc.emit.c import render_sources
from hmmc.language.check import checked_spec
from hmmc.language.spec import Spec
from hmmc.language.tree import parse_xml, read_model_file
from hmmc.plan.plan import make_plan
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.model import Model
from hmmc_runtime.native.kernels import Kernels


def spec_from_text(text: bytes, file: str) -> Spec:
    return checked_spec(parse_xml(text, file), file)


def load_spec(model: ModelSource) -> Spec:
    path = find_model(model)
    root = parse_xml(read_model_file(path), str(path))
    if root.tag != hmmconverter.ROOT:
        return checked_spec(root, str(path))
    from hmmc.hmmconverter.folders import InputFolder
    from hmmc.hmmconverter.native import native_spec
    from hmmc.hmmconverter.reader import read_job

    return native_spec(read_job(root, str(path), InputFolder(path.parent)))


def model_from_spec(spec: Spec) -> Model:
    """Its C is built when it is first used."""
    plan = make_plan(spec)
    return Model(Compiled(plan.blueprint, Kernels(render_sources(plan))))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A big model makes millions of objects and no garbage, so collecting only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compile(model: ModelSource) -> Model:
    """Check and compile a model: a native or HMMConverter file, or a bundled model's name.

    Raises ModelError with every fault of the model. The C is built on first use, and cached.
    """
    with _collector_paused():
        return model_from_spec(load_spec(model))
