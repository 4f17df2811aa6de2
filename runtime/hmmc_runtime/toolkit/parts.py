"""The inside of a model, for the compiler, the converters and the experiment, which work on its
numbers. The commands may not use this, and none of it is public."""

from collections.abc import Mapping
from typing import NamedTuple

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.constraints.blast import BlastProgram, blast_tubes
from hmmc_runtime.constraints.labelling import Annotations
from hmmc_runtime.constraints.tubes import Tubes, read_tubes
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.choose import open_engine
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.route_scores import log_probabilities
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.io.batches import find_header
from hmmc_runtime.io.dataset import DatasetBuilder
from hmmc_runtime.io.encoder import BadLetterError, Encoder
from hmmc_runtime.io.files import read_chunks, read_lines
from hmmc_runtime.io.frames import is_frame
from hmmc_runtime.io.interval_table import IntervalTable
from hmmc_runtime.io.intervals import NO_LABEL, Annotation, Interval
from hmmc_runtime.io.survey import Header, count_letters, survey
from hmmc_runtime.model import Model
from hmmc_runtime.native.abi import INTERFACE
from hmmc_runtime.native.kernels import Kernels
from hmmc_runtime.package import BLUEPRINT_FILE, SOURCE_FOLDER, package_files
from hmmc_runtime.parameters.entries import derive_table
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.training.loop import Loop, Recipe
from hmmc_runtime.training.progress import StopReason
from hmmc_runtime.training.stopping import StopRule, same_paths

__all__ = [
    "BLUEPRINT_FILE",
    "INTERFACE",
    "NO_LABEL",
    "SOURCE_FOLDER",
    "Annotation",
    "Annotations",
    "BadLetterError",
    "BlastProgram",
    "Compiled",
    "DatasetBuilder",
    "Encoder",
    "Engine",
    "Header",
    "Interval",
    "IntervalTable",
    "Loop",
    "Recipe",
    "Routes",
    "StopReason",
    "StopRule",
    "Tubes",
    "blast_tubes",
    "count_letters",
    "derive_table",
    "find_header",
    "is_frame",
    "log_probabilities",
    "new_model",
    "open_engine",
    "package_files",
    "parts_of",
    "read_chunks",
    "read_lines",
    "read_tubes",
    "same_paths",
    "survey",
]


class Parts(NamedTuple):
    compiled: Compiled
    values: Floats
    entries: Floats


def new_model(blueprint: Blueprint, sources: Mapping[str, str]) -> Model:
    return Model(Compiled(blueprint, Kernels(sources)))


def parts_of(model: Model) -> Parts:
    return Parts(model._compiled, model._values, model._entries)
