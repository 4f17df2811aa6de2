"""A compiler for hidden Markov models.

>>> import hmmc
>>> hmmc.compile("casino").decode("1266666666")[0].segments()
[Segment(start=0, end=10, label='loaded')]
"""

from typing import TYPE_CHECKING

from hmmc_runtime.basics.lazy import lazy_names

if TYPE_CHECKING:
    from hmmc.convert.arrays import from_arrays
    from hmmc.convert.hmmlearn import from_hmmlearn
    from hmmc.guessing.guess import new
    from hmmc.language.faults import ModelError
    from hmmc.opening import compile
    from hmmc_runtime import (
        BuildError,
        Counts,
        Dataset,
        Generated,
        Gradient,
        HmmcError,
        HmmcWarning,
        ImpossibleRecordError,
        InputError,
        Iteration,
        Model,
        Path,
        Segment,
        StandardErrors,
        Start,
        TrainingResult,
    )
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "hmmc.convert.arrays": "from_arrays",
            "hmmc.convert.hmmlearn": "from_hmmlearn",
            "hmmc.guessing.guess": "new",
            "hmmc.opening": "compile",
            "hmmc.language.faults": "ModelError",
            "hmmc_runtime": (
                "BuildError Counts Dataset Generated Gradient HmmcError HmmcWarning "
                "ImpossibleRecordError InputError Iteration Model Path Segment StandardErrors "
                "Start TrainingResult"
            ),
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
    "ModelError",
    "Path",
    "Segment",
    "StandardErrors",
    "Start",
    "TrainingResult",
    "compile",
    "from_arrays",
    "from_hmmlearn",
    "new",
]
