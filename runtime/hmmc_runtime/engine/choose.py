"""The engine that suits a model."""

import os

from hmmc_runtime.compiled import Compiled
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.single import SingleEngine
from hmmc_runtime.errors import InputError
from hmmc_runtime.sequences.dataset import Data, Dataset, encode
from hmmc_runtime.sequences.intervals import Annotation
from hmmc_runtime.sequences.priors import Priors, build_priors
from hmmc_runtime.sequences.tubes import Tubes
from hmmc_runtime.settings import Settings


def make_engine(
    compiled: Compiled,
    data: Dataset,
    priors: Priors | None,
    settings: Settings,
    first_record: int = 0,
) -> Engine:
    return SingleEngine(compiled, data, priors, settings, first_record)


def open_engine(
    compiled: Compiled,
    data: Data,
    settings: Settings,
    labels: Annotation | None = None,
    priors: Annotation | None = None,
    band: int | None = None,
    tube: str | os.PathLike[str] | Tubes | None = None,
) -> Engine:
    """Read the user's data, and whatever constrains its paths."""
    blueprint = compiled.blueprint
    if blueprint.sequences == 1 and (band is not None or tube is not None):
        raise InputError(
            f"a band or a tube needs a pair-HMM, but {blueprint.name!r} reads one sequence"
        )
    dataset = encode(data, blueprint.alphabet, blueprint.sequences, settings.buffer_memory)
    return make_engine(
        compiled, dataset, build_priors(blueprint, dataset, labels, priors), settings
    )
