"""A compiler for hidden Markov models.

>>> import hmmc
>>> hmmc.compile("casino").decode("1266666666")[0].segments()
[Segment(start=0, end=10, label='loaded')]
"""

from hmmc.arrays import from_arrays, from_hmmlearn
from hmmc.compiler import compile
from hmmc.language.faults import ModelError
from hmmc_runtime import (
    BuildError,
    Counts,
    Dataset,
    Generated,
    HmmcError,
    HmmcWarning,
    ImpossibleRecordError,
    InputError,
    Iteration,
    Model,
    Path,
    Segment,
    TrainingResult,
)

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
    "ModelError",
    "Path",
    "Segment",
    "TrainingResult",
    "compile",
    "from_arrays",
    "from_hmmlearn",
]
