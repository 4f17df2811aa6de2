"""What the commands that read sequences do first."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hmmc.cli.terminal import Bar, progress_bar
from hmmc_runtime.arrays import Floats
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.choose import open_engine
from hmmc_runtime.errors import warn
from hmmc_runtime.model import Model, parts_of
from hmmc_runtime.sequences.files import display_name
from hmmc_runtime.settings import Schedule, Settings


@dataclass(frozen=True, slots=True)
class Inputs:
    sequences: list[Path]
    labels: Path | None
    priors: Path | None
    band: int | None
    tube: str | None
    gaps: int | None
    threads: int | None
    memory: str
    quiet: bool

    @property
    def files(self) -> list[Path | str | None]:
        return [*self.sequences, self.labels, self.priors, self.tube]

    @contextmanager
    def opened(
        self,
        model: Model,
        title: str,
        passes: int = 1,
        schedule: Schedule = "auto",
        block: int | None = None,
        skip_impossible: bool = False,
        for_training: bool = False,
    ) -> Iterator[tuple[Engine, Floats, Bar]]:
        """An engine on the data, the model's entries, and the engine's progress bar."""
        compiled, _, entries = parts_of(model)
        with progress_bar(title, self.quiet, passes) as bar:
            settings = Settings.checked(
                self.threads, self.memory, schedule, block, skip_impossible, bar.watch, self.gaps
            )
            settings = replace(settings, pass_empty=True)
            engine = open_engine(
                compiled, self.sequences, settings, self.labels, self.priors, self.band, self.tube
            )
            if not (engine.n_records or for_training):
                warn(f"{', '.join(map(display_name, self.sequences))}: there are no records")
            yield engine, entries, bar
