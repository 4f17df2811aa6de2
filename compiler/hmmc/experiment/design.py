"""What an experiment compares, and on how much data."""

import shlex
from dataclasses import asdict, dataclass
from typing import NamedTuple

from hmmc_runtime.errors import InputError
from hmmc_runtime.settings import TrainingMethod, not_negative
from hmmc_runtime.structure.blueprint import Blueprint

ITERATIONS = 150
FOLDS = 3


class Trainer(NamedTuple):
    title: str
    method: TrainingMethod
    paths: int = 1


TRAINERS = (
    Trainer("Baum-Welch", "baum-welch"),
    Trainer("Viterbi training", "viterbi"),
    *(Trainer(f"Stochastic EM, K = {paths}", "stochastic-em", paths) for paths in (1, 3, 5)),
    Trainer("Quasi-Newton", "quasi-newton"),
)


@dataclass(frozen=True, slots=True)
class Design:
    records: int
    length: int  # 0 lets the model end each record
    seed: int
    iterations: int = ITERATIONS
    folds: int = FOLDS
    label: str | None = None  # the one label that is scored
    pseudocount: float | None = None

    def __post_init__(self) -> None:
        if self.records < self.folds:
            raise InputError(
                f"{self.folds} folds need at least {self.folds} records, not {self.records}"
            )
        not_negative("pseudocount", self.pseudocount or 0)

    def command(self, model: str) -> str:
        """The command that runs this experiment."""
        options = [f"--{name}={value}" for name, value in asdict(self).items() if value is not None]
        return shlex.join(["hmmc", "experiment", model, *options])


def usual_size(blueprint: Blueprint) -> tuple[int, int]:
    """Records and their length, as in the paper. Pairs cost the square of theirs, so get less."""
    if blueprint.sequences > 1:
        return 60, {2: 100, 3: 30, 4: 12}[blueprint.sequences]
    return 180 if blueprint.name == "cpg_island" else 300, 5000
