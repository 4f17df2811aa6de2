"""What a compiled model needs in order to run. Only the names listed here are public."""

from typing import TYPE_CHECKING

from hmmc_runtime.basics.lazy import lazy_names
from hmmc_runtime.pickles import answer_for_former_modules

answer_for_former_modules()

if TYPE_CHECKING:
    from hmmc_runtime.errors import (
        BuildError,
        HmmcError,
        HmmcWarning,
        ImpossibleRecordError,
        InputError,
    )
    from hmmc_runtime.io.dataset import Dataset
    from hmmc_runtime.model import Model, TrainingResult
    from hmmc_runtime.package import load_package
    from hmmc_runtime.results import Counts, Generated, Gradient, Path, Segment, StandardErrors
    from hmmc_runtime.training.progress import Iteration, Start
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "hmmc_runtime.errors": (
                "BuildError HmmcError HmmcWarning ImpossibleRecordError InputError"
            ),
            "hmmc_runtime.model": "Model TrainingResult",
            "hmmc_runtime.package": "load_package",
            "hmmc_runtime.results": "Counts Generated Gradient Path Segment StandardErrors",
            "hmmc_runtime.io.dataset": "Dataset",
            "hmmc_runtime.training.progress": "Iteration Start",
        },
    )

__all__ = [
    "BuildError",
    "Counts",
    "Dataset",
    "Generated",
    "Gradient",
    "HmmcError",
    "HmmcWarning",
    "ImpossibleRecordError",
    "InputError",
    "Iteration",
    "Model",
    "Path",
    "Segment",
    "StandardErrors",
    "Start",
    "TrainingResult",
    "load_package",
]
