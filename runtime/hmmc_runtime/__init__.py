"""What a compiled model needs in order to run. Only the names listed here are public."""

from hmmc_runtime.errors import (
    BuildError,
    HmmcError,
    HmmcWarning,
    ImpossibleRecordError,
    InputError,
)
from hmmc_runtime.model import Model, TrainingResult
from hmmc_runtime.package import load_package
from hmmc_runtime.results import Counts, Generated, Path, Segment
from hmmc_runtime.sequences.dataset import Dataset
from hmmc_runtime.training.progress import Iteration

__all__ = [
    "BuildError",
    "Counts",
    "Dataset",
    "Generated",
    "HmmcError",
    "HmmcWarning",
    "ImpossibleRecordError",
    "InputError",
    "Iteration",
    "Model",
    "Path",
    "Segment",
    "TrainingResult",
    "load_package",
]
