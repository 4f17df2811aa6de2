"""The stages in turn: XML -> checked Spec -> Plan -> C -> Model."""

import os
from importlib.resources import files
from pathlib import Path

from hmmc import hmmconverter
from hmmc.emit.c import render_sources
from hmmc.language.check import checked_spec
from hmmc.language.spec import Spec
from hmmc.language.tree import parse_xml, read_model_file
from hmmc.plan.plan import make_plan
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.errors import InputError, suggest
from hmmc_runtime.model import Model
from hmmc_runtime.native.kernels import Kernels

ModelSource = str | os.PathLike[str]


def bundled_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(files("hmmc.models"))).glob("*.xml"))}


def find_model(model: ModelSource) -> Path:
    """A file comes before a bundled model of the same name, but a folder does not."""
    name, bundled = os.fspath(model), bundled_models()
    is_file = os.path.exists(name) and not os.path.isdir(name)  # noqa: PTH110, PTH112 (Path's raise on long names)
    if name in bundled and not is_file:
        return bundled[name]
    if not os.path.lexists(name):
        fix = suggest(Path(name).stem, bundled, "`hmmc models` lists the bundled ones")
        raise InputError(f"{name[:200]}: there is no such file or bundled model: {fix}")
    return Path(name)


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


def model_from_spec(spec: Spec, zeros_stay: bool = True) -> Model:
    """Its C is built when it is first used."""
    plan = make_plan(spec, zeros_stay)
    return Model(Compiled(plan.blueprint, Kernels(render_sources(plan))))


def compile(model: ModelSource) -> Model:
    """Check and compile a model: a native or HMMConverter file, or a bundled model's name.

    Raises ModelError with every fault of the model. The C is built on first use, and cached.
    """
    return model_from_spec(load_spec(model))
