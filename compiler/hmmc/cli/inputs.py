"""What the commands that read sequences do first."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hmmc.cli.terminal import Bar, progress_bar
from hmmc_runtime import Model
from hmmc_runtime.errors import warn
from hmmc_runtime.settings import Schedule, Settings
from hmmc_runtime.toolkit import Analysis, analyse, display_name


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
    ) -> Iterator[tuple[Analysis, Bar]]:
        """The model with the data, and their progress bar."""
        with progress_bar(title, self.quiet, passes) as bar:
            settings = Settings.checked(
                self.threads, self.memory, schedule, block, skip_impossible, bar.watch, self.gaps
            )
            settings = replace(settings, pass_empty=True)
            analysis = analyse(
                model, self.sequences, settings, self.labels, self.priors, self.band, self.tube
            )
            if not (analysis.n_records or for_training):
                warn(f"{', '.join(map(display_name, self.sequences))}: there are no records")
            yield analysis, bar
