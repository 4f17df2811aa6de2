"""What hmmc's commands use of the runtime, beside its public names. None of it is public.

They hold a Model, and hand it to these functions. `make lint` keeps them to that.
"""

from collections.abc import Iterator

import numpy as np

from hmmc_runtime.analysis import Analysis
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.basics.seeds import chosen_seed
from hmmc_runtime.constraints.labelling import Annotations
from hmmc_runtime.engine.generate import generate_routes
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.export.diagram import colour_of, lay_out, to_dot
from hmmc_runtime.export.fasta import write_fasta
from hmmc_runtime.export.paths import PathFormat, PathWriter
from hmmc_runtime.export.posteriors import DIGITS, MOST_DIGITS, TrackFormat, write_posteriors
from hmmc_runtime.export.scores import write_scores
from hmmc_runtime.export.standard_errors import write_standard_errors
from hmmc_runtime.export.table import write_header, write_table
from hmmc_runtime.export.tracks import write_matches
from hmmc_runtime.io.annotations import read_annotation
from hmmc_runtime.io.files import display_name
from hmmc_runtime.io.output import check_writable, is_stream, whole_output
from hmmc_runtime.model import Model
from hmmc_runtime.native.cache import cached_file
from hmmc_runtime.native.toolchain import stop_compilers
from hmmc_runtime.parameters.update import Update
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.blueprint import MAIN_LABELS, RECORD_NOUNS, Blueprint
from hmmc_runtime.training.cluster import connect
from hmmc_runtime.training.fit import Fit
from hmmc_runtime.training.progress import Attempt, Progress
from hmmc_runtime.training.resume import FIRST_RELEASE, is_of_first_release
from hmmc_runtime.training.run import ITERATIONS, TOLERANCE, TrainingOptions

__all__ = [
    "DIGITS",
    "FIRST_RELEASE",
    "ITERATIONS",
    "MAIN_LABELS",
    "MOST_DIGITS",
    "RECORD_NOUNS",
    "TOLERANCE",
    "Analysis",
    "Annotations",
    "Attempt",
    "Fit",
    "PathFormat",
    "PathWriter",
    "Progress",
    "TrackFormat",
    "TrainingOptions",
    "analyse",
    "blueprint_of",
    "build",
    "cached_file",
    "check_writable",
    "chosen_seed",
    "colour_of",
    "connect",
    "diagram_of",
    "display_name",
    "generated_routes",
    "is_of_first_release",
    "is_stream",
    "lay_out",
    "n_free",
    "read_annotation",
    "stop_compilers",
    "whole_output",
    "with_values",
    "write_fasta",
    "write_header",
    "write_matches",
    "write_posteriors",
    "write_scores",
    "write_standard_errors",
    "write_table",
]

analyse = Model._analyse


def blueprint_of(model: Model) -> Blueprint:
    return model._compiled.blueprint


def with_values(model: Model, values: Floats) -> Model:
    return Model(model._compiled, values)


def n_free(model: Model) -> int:
    model._compiled.checked_entries(model._values)  # warns if they underflow
    free = np.array(blueprint_of(model).free, dtype=bool)
    return Update(model._compiled.entry_map, free).freedom(model._values).degrees


def build(model: Model) -> None:
    """Build now what would otherwise be built on first use."""
    model._compiled.kernels.build_ahead()


def diagram_of(model: Model, hide_below: float = 0) -> str:
    return to_dot(model._compiled, model._entries, hide_below)


def generated_routes(
    model: Model, count: int, length: int | None, seed: int, settings: Settings
) -> Iterator[Routes]:
    return generate_routes(model._compiled, model._entries, count, length, seed, settings)
