"""Opening a model file of any format."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from hmmc.catalogue import ModelSource, find_model
from hmmc.compiler import model_from_spec
from hmmc.convert import chromhmm, hmmconverter
from hmmc.language.check import checked_spec
from hmmc.language.spec import Spec
from hmmc.language.tree import parse_xml, read_model_file
from hmmc_runtime import Model


def load_spec(model: ModelSource, file: str = "") -> Spec:
    """Errors call it `file`, if `model` is a copy."""
    path = find_model(model)
    file = file or str(path)
    text = chromhmm.convert_model(path, file) if chromhmm.is_model(path) else read_model_file(path)
    root = parse_xml(text, file)
    if root.tag != hmmconverter.ROOT:
        return checked_spec(root, file)
    from hmmc.convert.hmmconverter.folders import InputFolder
    from hmmc.convert.hmmconverter.native import native_spec
    from hmmc.convert.hmmconverter.reader import read_job

    return native_spec(read_job(root, file, InputFolder(path.parent)))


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
    """Check and compile a model: a native, HMMConverter or ChromHMM file, or a bundled one.

    Raises ModelError with every fault of the model. The C is built on first use, and cached.
    """
    with _collector_paused():
        return model_from_spec(load_spec(model))
